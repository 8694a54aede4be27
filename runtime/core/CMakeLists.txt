target_sources(slope_runtime PRIVATE
  box.cpp convert.cpp coords.cpp cpu.cpp file.cpp memory.cpp settings.cpp text.cpp threads.cpp view.cpp words.cpp)
target_sources(slope_runtime PRIVATE control_group.cpp lease.cpp lock.cpp math.cpp pending_file.cpp)
