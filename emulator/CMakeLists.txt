folder_library(emulator)
target_link_libraries(emulator PUBLIC sts PRIVATE documents net OpenSSL::Crypto)
