add_layer(parsers)
target_link_libraries(parsers PUBLIC PkgConfig::archive PkgConfig::crypto PkgConfig::expat
                      PkgConfig::idn2 PkgConfig::jansson PkgConfig::xxhash PkgConfig::zlib
                      PkgConfig::zstd ${unistring})
