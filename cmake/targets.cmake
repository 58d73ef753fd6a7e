# precompiled_headers(NAME HEADER...) compiles headers of the standard library, and these, once for many targets.
function(precompiled_headers name)
  set(empty ${PROJECT_BINARY_DIR}/generated/${name}.cpp)
  file(CONFIGURE OUTPUT ${empty} CONTENT "")
  add_library(${name} OBJECT ${empty})
  target_link_libraries(${name} PRIVATE fmt::fmt)
  target_precompile_headers(${name} PRIVATE <algorithm> <charconv> <chrono> <cmath> <condition_variable> <coroutine>
                            <deque> <filesystem> <fmt/core.h> <functional> <list> <map> <memory> <mutex> <optional>
                            <set> <span> <string> <variant> <vector> ${ARGN})
endfunction()
precompiled_headers(source_headers)
set(STSVEND_HEADERS source_headers)

# join_files(TARGET FILE...) compiles many files as one. Most of a file's time goes on its headers, so this makes
# a first build and clang-tidy several times quicker. File-local names must differ within a target.
set(STSVEND_JOIN ON CACHE STRING
    "ON compiles each folder as one unit. OFF is quicker for a small change, and WHOLE for a first build.")
function(join_files target)
  if(STSVEND_JOIN)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  endif()
  target_precompile_headers(${target} REUSE_FROM ${STSVEND_HEADERS})
  foreach(source IN LISTS ARGN)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    if(STSVEND_JOIN STREQUAL WHOLE)
      set(group ${target})
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# folder_library(NAME) makes a static library of every .cpp file in and below the current folder.
# Headers are included by their path from the project's root.
function(folder_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(${name} STATIC ${sources})
  join_files(${name} ${sources})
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
