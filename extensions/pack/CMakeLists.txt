pkg_check_modules(hiredis REQUIRED IMPORTED_TARGET hiredis)
find_path(SLOPE_METIS_INCLUDE metis.h REQUIRED)
find_library(SLOPE_METIS_LIBRARY metis REQUIRED)

# What reads a pack and writes a trace. It calls no HDF5, so the preloaded library can have it too.
set(reading_sources
  format/pack_file.cpp format/source_file.cpp format/stored_table.cpp format/tables.cpp format/trace.cpp
  tiers/file_map.cpp tiers/memory_tier.cpp tiers/originals.cpp tiers/pack_reader.cpp tiers/redis.cpp)
set(reading_libraries PkgConfig::hiredis PkgConfig::lz4 PkgConfig::xxhash)

# It is loaded into programs that have an HDF5, an MPI and a C++ library of their own. So it links none of
# those, nor the runtime, and keeps only what it calls of the runtime's few files that it needs.
set(runtime ${PROJECT_SOURCE_DIR}/runtime)
add_library(slope_preload MODULE ${reading_sources}
  preload/driver.cpp preload/intercept.cpp preload/library.cpp preload/server.cpp
  ${runtime}/core/file.cpp ${runtime}/core/settings.cpp ${runtime}/core/text.cpp)
set_target_properties(slope_preload PROPERTIES
  CXX_VISIBILITY_PRESET hidden LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/preload/exports.map)
target_include_directories(slope_preload PRIVATE .. ${runtime} ${runtime}/include)
target_include_directories(slope_preload SYSTEM PRIVATE ${SLOPE_HDF5_INCLUDES})
target_compile_definitions(slope_preload PRIVATE ${SLOPE_HDF5_DEFINITIONS})
target_compile_options(slope_preload PRIVATE -ffunction-sections -fdata-sections)
target_link_options(slope_preload PRIVATE -static-libstdc++ LINKER:--gc-sections LINKER:-z,defs
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/preload/exports.map)
target_link_libraries(slope_preload PRIVATE ${reading_libraries} ${CMAKE_DL_LIBS})
install(TARGETS slope_preload LIBRARY DESTINATION lib)

add_library(slope_pack SHARED ${reading_sources}
  collection.cpp collection_data.cpp decoder.cpp launch.cpp stack.cpp
  packing/access_costs.cpp packing/copier.cpp packing/datatypes.cpp packing/inventory.cpp
  packing/packing.cpp packing/redis_copies.cpp packing/residue.cpp packing/sources.cpp
  packing/traced_reads.cpp packing/writer.cpp
  planner/graph.cpp planner/order.cpp planner/partition.cpp planner/planner.cpp planner/refine.cpp
  planner/workload.cpp)
add_library(Slope::pack ALIAS slope_pack)
set_target_properties(slope_pack PROPERTIES
  EXPORT_NAME pack VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_options(slope_pack PRIVATE -fno-semantic-interposition)
set_source_files_properties(launch.cpp PROPERTIES
  COMPILE_DEFINITIONS SLOPE_PRELOAD_NAME="$<TARGET_FILE_NAME:slope_preload>")
target_include_directories(slope_pack SYSTEM PRIVATE ${SLOPE_METIS_INCLUDE})
target_link_libraries(slope_pack
  PUBLIC slope_runtime
  PRIVATE slope_internals hdf5::hdf5 ${reading_libraries} ${SLOPE_METIS_LIBRARY})
slope_precompile(slope_pack)
slope_precompile(slope_preload)
add_dependencies(slope_pack slope_preload)
