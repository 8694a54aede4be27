target_sources(slope_runtime PRIVATE attributes.cpp calendar.cpp dates.cpp time_units.cpp)
