target_sources(slope_runtime PRIVATE collective.cpp mailbox.cpp node_memory.cpp runtime.cpp session.cpp)
target_link_libraries(slope_runtime PRIVATE MPI::MPI_CXX)
