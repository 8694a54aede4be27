target_sources(slope_runtime PRIVATE collective.cpp mailbox.cpp node_memory.cpp runtime.cpp session.cpp)
