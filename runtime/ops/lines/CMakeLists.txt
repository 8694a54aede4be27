target_sources(slope_runtime PRIVATE reduce_udf.cpp)
