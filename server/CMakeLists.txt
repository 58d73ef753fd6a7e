find_package(yaml-cpp REQUIRED)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(argon2 REQUIRED IMPORTED_TARGET libargon2)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)

folder_library(server)
target_link_libraries(server PUBLIC config db documents hsm_driver net
                      PRIVATE idl PkgConfig::argon2 PkgConfig::prometheus PkgConfig::systemd yaml-cpp)

file(GLOB console CONFIGURE_DEPENDS console/*.html console/*.css console/*.js console/*.svg)
embed_files(server server::console_files ${console})
file(GLOB api CONFIGURE_DEPENDS http/routes.yaml http/schemas/*.yaml)
embed_files(server server::api_files ${api})
