target_sources(slope_runtime PRIVATE call.cpp job.cpp labelling.cpp repair.cpp save.cpp)
