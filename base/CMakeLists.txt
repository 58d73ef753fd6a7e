find_package(spdlog REQUIRED)

folder_library(base)
target_link_libraries(base PUBLIC fmt::fmt Threads::Threads PRIVATE OpenSSL::Crypto spdlog::spdlog Boost::json)
