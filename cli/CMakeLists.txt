find_package(CLI11 REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(stsvend ${sources})
join_files(stsvend ${sources})
target_link_libraries(stsvend PRIVATE server emulator idl CLI11::CLI11)
if(NOT STSVEND_SANITIZE)
  # A batch of requests frees more blocks at once than the C library keeps at hand.
  find_library(TCMALLOC NAMES tcmalloc_minimal libtcmalloc_minimal.so.4 REQUIRED)
  target_link_libraries(stsvend PRIVATE ${TCMALLOC})
endif()
set_source_files_properties(command.cpp PROPERTIES COMPILE_DEFINITIONS STSVEND_VERSION="${PROJECT_VERSION}")
set_target_properties(stsvend PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
