slope_unit_test(save RANKS 3 LIBRARIES hdf5::hdf5)
