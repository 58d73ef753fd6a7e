# The C++ types that Thrift generates, and the IDL as JSON, from which a missing field gets its name.

find_program(THRIFT thrift REQUIRED)
pkg_check_modules(thrift REQUIRED IMPORTED_TARGET thrift)

set(idl ${CMAKE_CURRENT_SOURCE_DIR}/token_api.thrift)
set(out ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${out})
add_custom_command(
  OUTPUT ${out}/TokenApi.cpp ${out}/TokenApi.h ${out}/token_api_types.cpp ${out}/token_api_types.h
         ${out}/token_api.json
  COMMAND ${THRIFT} --gen cpp:no_skeleton,moveable_types,no_default_operators --gen json -out ${out} ${idl}
  DEPENDS ${idl}
  VERBATIM)

set(generated ${out}/TokenApi.cpp ${out}/token_api_types.cpp)
set_source_files_properties(${generated} PROPERTIES COMPILE_OPTIONS "-w;$<$<CONFIG:Release>:-O1>")
add_library(idl STATIC message.cpp ${generated})
target_include_directories(idl SYSTEM PUBLIC ${out})
target_link_libraries(idl PUBLIC PkgConfig::thrift base)
embed_files(idl token_api::description_files ${out}/token_api.json)
