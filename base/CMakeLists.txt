find_package(spdlog REQUIRED)
find_library(LIBEV ev REQUIRED)
pkg_check_modules(documents REQUIRED IMPORTED_TARGET gmime-3.0 libzip libxml-2.0)

folder_library(base)
target_link_libraries(base PUBLIC fmt::fmt Threads::Threads
                      PRIVATE OpenSSL::Crypto spdlog::spdlog Boost::json PkgConfig::documents ${LIBEV})
