# A project of its own, which scripts/fuzz builds. It compiles only what the parsers need, into one
# program, so that one precompiled header serves every file.
cmake_minimum_required(VERSION 3.25)
project(fuzz LANGUAGES CXX)

cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../..)
set(CMAKE_BUILD_TYPE Fuzz)
set(CCACHE OFF)  # it does not cache what uses a precompiled header
set(STSVEND_SANITIZE address,undefined,fuzzer CACHE STRING "")
include(${root}/cmake/toolchain.cmake)
find_program(THRIFT thrift REQUIRED)
pkg_check_modules(thrift REQUIRED IMPORTED_TARGET thrift)
pkg_check_modules(documents REQUIRED IMPORTED_TARGET gmime-3.0 libzip libxml-2.0)
find_package(spdlog REQUIRED)
find_package(yaml-cpp REQUIRED)

set(out ${PROJECT_BINARY_DIR})
add_custom_command(
  OUTPUT TokenApi.cpp token_api_types.cpp token_api.json
  COMMAND ${THRIFT} --gen cpp:no_skeleton,moveable_types,no_default_operators --gen json -out ${out}
          ${root}/idl/token_api.thrift
  DEPENDS ${root}/idl/token_api.thrift)
add_custom_command(
  OUTPUT description.cpp
  COMMAND ${CMAKE_COMMAND} -DFUNCTION=token_api::description_files -DFILES=${out}/token_api.json
          -DOUTPUT=${out}/description.cpp -P ${root}/cmake/embed.cmake
  DEPENDS token_api.json)
set_source_files_properties(${out}/TokenApi.cpp ${out}/token_api_types.cpp PROPERTIES COMPILE_OPTIONS -w)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${root}
     ${root}/base/*.cpp ${root}/sts/*.cpp ${root}/documents/*.cpp ${root}/seal/*.cpp ${root}/emulator/*.cpp ${root}/hsm_driver/*.cpp *.cpp)
list(FILTER sources EXCLUDE REGEX "^(base/async|emulator/(kmc|meter|serve)|hsm_driver/pool)/")
list(APPEND sources hsm_driver/pool/catalog.cpp hsm_driver/pool/module_view.cpp idl/message.cpp
     server/accounts/permissions.cpp server/accounts/scope.cpp server/status/status.cpp server/thrift/convert.cpp server/thrift/diagnose.cpp
     server/vending/key_choice.cpp server/vending/plan.cpp server/vending/receipt.cpp
     server/vending/request.cpp config/settings.cpp config/yaml_file.cpp net/http_message.cpp net/network.cpp
     net/proxy_header.cpp)
list(TRANSFORM sources PREPEND ${root}/)

add_executable(fuzz ${sources} TokenApi.cpp token_api_types.cpp description.cpp)
target_include_directories(fuzz PRIVATE ${root})
target_include_directories(fuzz SYSTEM PRIVATE ${out})
target_precompile_headers(fuzz PRIVATE <algorithm> <charconv> <chrono> <filesystem> <functional> <map> <memory>
                          <mutex> <optional> <set> <span> <string> <variant> <vector> <fmt/format.h>)
target_compile_options(fuzz PRIVATE -ffunction-sections)
target_link_options(fuzz PRIVATE -Wl,--gc-sections)
target_link_libraries(fuzz PRIVATE fmt::fmt spdlog::spdlog OpenSSL::Crypto Boost::json Boost::url PkgConfig::thrift
                                   PkgConfig::documents yaml-cpp)
