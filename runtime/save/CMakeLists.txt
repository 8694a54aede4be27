target_sources(slope_runtime PRIVATE decision.cpp job.cpp labelling.cpp repair.cpp save.cpp)
