pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(argon2 REQUIRED IMPORTED_TARGET libargon2)

folder_library(server)
target_link_libraries(server PUBLIC config db hsm_driver net PRIVATE idl PkgConfig::argon2 PkgConfig::prometheus)
