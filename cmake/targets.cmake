# folder_library(NAME) makes a static library of every .cpp file in and below the current folder.
# Headers are included by their path from the project's root.
function(folder_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
endfunction()
