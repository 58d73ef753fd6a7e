pkg_check_modules(readers REQUIRED IMPORTED_TARGET gmime-3.0 libzip libxml-2.0)

folder_library(documents)
target_link_libraries(documents PUBLIC sts PRIVATE PkgConfig::readers)
