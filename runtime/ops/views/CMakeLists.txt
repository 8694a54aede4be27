target_sources(slope_runtime PRIVATE axes.cpp between.cpp matching.cpp rearranged.cpp subarray.cpp taken.cpp)
