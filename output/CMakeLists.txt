add_layer(output)
target_link_libraries(output PUBLIC parsers Threads::Threads m)
target_compile_definitions(output PUBLIC CAASCAN_VERSION="${PROJECT_VERSION}")
