find_package(yaml-cpp REQUIRED)

folder_library(config)
target_link_libraries(config PUBLIC hsm_driver net PRIVATE seal yaml-cpp)
