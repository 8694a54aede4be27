target_sources(slope_runtime PRIVATE
  accumulator.cpp column_sums.cpp exact_sum.cpp extremes.cpp gather.cpp group_index.cpp groups.cpp key_set.cpp
  quantiles.cpp reduce.cpp retained.cpp rolling.cpp rounds.cpp selection.cpp spread.cpp sums.cpp tally.cpp walk.cpp weighted.cpp
  wide_windows.cpp window_folds.cpp)
