slope_unit_test(io LIBRARIES hdf5::hdf5 PkgConfig::blosc PkgConfig::lz4 PkgConfig::lzf PkgConfig::zstd)
