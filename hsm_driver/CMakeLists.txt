folder_library(hsm_driver)
target_link_libraries(hsm_driver PUBLIC sts)
