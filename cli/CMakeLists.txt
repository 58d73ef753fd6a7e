find_package(CLI11 REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(stsvend ${sources})
target_link_libraries(stsvend PRIVATE server emulator idl CLI11::CLI11 Boost::json)
set_source_files_properties(command.cpp PROPERTIES COMPILE_DEFINITIONS STSVEND_VERSION="${PROJECT_VERSION}")
set_target_properties(stsvend PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
