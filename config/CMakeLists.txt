find_package(yaml-cpp REQUIRED)
pkg_check_modules(glib REQUIRED IMPORTED_TARGET glib-2.0)

folder_library(config)
target_link_libraries(config PUBLIC hsm_driver net PRIVATE PkgConfig::glib seal yaml-cpp)

file(GLOB languages CONFIGURE_DEPENDS languages/*.yaml)
embed_files(config config::language_files ${languages})
