folder_library(sts)
target_link_libraries(sts PUBLIC base)
