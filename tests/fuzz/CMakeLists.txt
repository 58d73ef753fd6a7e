# scripts/fuzz builds this in the address sanitizer's folder. Elsewhere it is only there for the linter.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(fuzz EXCLUDE_FROM_ALL ${sources})
join_files(fuzz ${sources})
target_link_libraries(fuzz PRIVATE server emulator idl)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
set_target_properties(fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
