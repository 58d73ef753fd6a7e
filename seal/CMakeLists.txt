find_package(OpenSSL REQUIRED)

folder_library(seal)
target_link_libraries(seal PUBLIC base PRIVATE OpenSSL::Crypto)
