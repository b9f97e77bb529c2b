pkg_check_modules(psl REQUIRED IMPORTED_TARGET libpsl>=0.20)

add_layer(scanner)
target_link_libraries(scanner PUBLIC output PkgConfig::event PkgConfig::psl PRIVATE PkgConfig::cares PkgConfig::ssl
                      PkgConfig::unbound)

add_executable(caascan commands/main.c)
target_link_libraries(caascan scanner)
install(TARGETS caascan)
install(PROGRAMS caascan-nightly TYPE BIN)
