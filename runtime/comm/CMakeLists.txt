target_sources(slope_runtime PRIVATE collective.cpp launcher.cpp mailbox.cpp meeting.cpp node_memory.cpp runtime.cpp session.cpp)
