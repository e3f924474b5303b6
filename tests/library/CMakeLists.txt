# Replaying the fuzz targets' saved inputs is a test of the library too.
add_dependencies(library-tests fuzzers)
