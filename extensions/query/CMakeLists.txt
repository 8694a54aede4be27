find_package(roaring REQUIRED)

add_library(slope_query SHARED
  answers.cpp bin.cpp bin_edges.cpp bin_labels.cpp chunk_pass.cpp chunk_reader.cpp condition.cpp filter.cpp
  held_bytes.cpp index_layout.cpp keys.cpp mask.cpp search.cpp selection.cpp term.cpp
  bitmap/bitmap_index.cpp bitmap/chunk_format.cpp bitmap/chunk_index.cpp bitmap/chunk_indexer.cpp bitmap/packed_list.cpp
  files/csv.cpp files/expression.cpp files/file_query.cpp files/index_file.cpp files/index_format.cpp
  files/spread.cpp
  spatial/build.cpp spatial/kd_tree.cpp spatial/nearest.cpp spatial/tree.cpp)
add_library(Slope::query ALIAS slope_query)
set_target_properties(slope_query PROPERTIES
  EXPORT_NAME query VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_options(slope_query PRIVATE -fno-semantic-interposition)
slope_precompile(slope_query)
target_link_libraries(slope_query PUBLIC slope_runtime PRIVATE slope_internals roaring::roaring PkgConfig::xxhash)
