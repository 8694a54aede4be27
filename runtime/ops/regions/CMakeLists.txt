target_sources(slope_runtime PRIVATE
  blocks.cpp label.cpp labelling.cpp links.cpp mask_words.cpp numbered_runs.cpp pieces.cpp)
