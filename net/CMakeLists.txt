folder_library(net)
target_link_libraries(net PUBLIC base PRIVATE OpenSSL::SSL Boost::url)
