# folder_library(NAME) makes a static library of every .cpp file in and below the current folder.
# Headers are included by their path from the project's root.
function(folder_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
endfunction()

# embed_files(TARGET FUNCTION FILE...) defines `base::EmbeddedFiles FUNCTION()` in the target.
# FUNCTION has one namespace, as in db::migration_files.
function(embed_files target function)
  string(REPLACE "::" "_" stem ${function})
  set(source ${PROJECT_BINARY_DIR}/generated/${stem}.cpp)
  set(script ${PROJECT_SOURCE_DIR}/cmake/embed.cmake)
  add_custom_command(
    OUTPUT ${source}
    COMMAND ${CMAKE_COMMAND} -DFUNCTION=${function} "-DFILES=${ARGN}" -DOUTPUT=${source} -P ${script}
    DEPENDS ${ARGN} ${script}
    VERBATIM)
  target_sources(${target} PRIVATE ${source})
endfunction()
