install(FILES caascan.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES completion/caascan DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES ../LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
file(GLOB pages CONFIGURE_DEPENDS *.md *.json *.png)
install(FILES ${pages} ../CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DOCDIR} USE_SOURCE_PERMISSIONS)

# Debian's zsh looks in the first folder under /usr, and any zsh in the second under /usr/local.
foreach(folder vendor-completions site-functions)
  install(FILES completion/_caascan DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/${folder})
endforeach()

# The name server of ./quickstart, which is not installed.
add_executable(example_server example_server.c)
target_link_libraries(example_server PRIVATE parsers PkgConfig::unbound)
