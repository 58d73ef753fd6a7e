find_package(PostgreSQL REQUIRED)

folder_library(db)
target_link_libraries(db PUBLIC documents seal sts PRIVATE PostgreSQL::PostgreSQL)

file(GLOB migrations CONFIGURE_DEPENDS migrations/*.sql)
embed_files(db db::migration_files ${migrations})
file(GLOB procedures CONFIGURE_DEPENDS procedures/*.sql)
embed_files(db db::procedure_files ${procedures})
embed_files(db db::schema_files ${CMAKE_CURRENT_SOURCE_DIR}/schema.sql)
