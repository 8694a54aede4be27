if(NOT SLOPE_BUILD_PACK)
  return()
endif()
slope_unit_test(pack LIBRARIES slope_pack hdf5::hdf5)
