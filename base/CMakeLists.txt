find_package(spdlog REQUIRED)
find_library(LIBEV ev REQUIRED)

folder_library(base)
target_link_libraries(base PUBLIC fmt::fmt Threads::Threads PRIVATE OpenSSL::Crypto spdlog::spdlog Boost::json ${LIBEV})
