# What `cmake --install` installs, and the Debian package that scripts/package makes of it.

set(packaging ${PROJECT_SOURCE_DIR}/packaging)
set(described ${PROJECT_BINARY_DIR}/described)

install(TARGETS stsvend DESTINATION bin)
install(FILES idl/token_api.thrift config/stsvend.example.yaml ${packaging}/stsvend.yaml
              ${packaging}/prometheus-rules.yaml DESTINATION share/stsvend)
install(DIRECTORY config/languages DESTINATION share/stsvend)
install(FILES ${packaging}/stsvend.service DESTINATION lib/systemd/system)
install(FILES ${packaging}/stsvend.sysusers DESTINATION lib/sysusers.d RENAME stsvend.conf)
install(FILES ${packaging}/99-stsvend.rules DESTINATION lib/udev/rules.d)
install(FILES README.md CONTRIBUTING.md DESTINATION share/doc/stsvend)
# The manual links to these by their places in the source.
install(FILES idl/token_api.thrift DESTINATION share/doc/stsvend/idl)
install(FILES config/stsvend.example.yaml DESTINATION share/doc/stsvend/config)
install(FILES ${packaging}/prometheus-rules.yaml DESTINATION share/doc/stsvend/packaging)
install(DIRECTORY docs examples DESTINATION share/doc/stsvend USE_SOURCE_PERMISSIONS
        REGEX "/(node_modules|generated|__pycache__)$" EXCLUDE)

install(CODE "
  file(MAKE_DIRECTORY \"${described}\")
  execute_process(COMMAND \"$<TARGET_FILE:stsvend>\" describe man COMMAND gzip -9n
                  OUTPUT_FILE \"${described}/stsvend.1.gz\" COMMAND_ERROR_IS_FATAL ANY)
  execute_process(COMMAND \"$<TARGET_FILE:stsvend>\" describe bash
                  OUTPUT_FILE \"${described}/stsvend\" COMMAND_ERROR_IS_FATAL ANY)")
install(FILES ${described}/stsvend.1.gz DESTINATION share/man/man1)
install(FILES ${described}/stsvend DESTINATION share/bash-completion/completions)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "stsvend" CACHE STRING "The Maintainer field of the package")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "service that issues STS prepaid-meter tokens")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Issues IEC 62055-41 tokens over Thrift and HTTPS, has security modules
encrypt them, and records each in PostgreSQL. It is not STS-certified.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "systemd-standalone-sysusers | systemd-sysusers, tzdata")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "ca-certificates, postgresql (>= 15)")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${packaging}/debian/postinst ${packaging}/debian/prerm
                                       ${packaging}/debian/postrm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
