/// The names that netCDF allows, which are fewer than HDF5's, and the attributes that name variables.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "coordinates/attributes.hpp"

namespace slope::detail {

/// Why netCDF's tools cannot even list a file that has this name in it. Empty when they can.
std::string why_unreadable(const std::string& name);

/// The nearest name that netCDF would also write, with `_` for each letter that it refuses, and no longer
/// than leaves room for a suffix. Most names are their own.
std::string legal_name(std::string name);

/// The attributes whose words are names of variables. Those with a colon at the end are only keys, except in
/// `grid_mapping`.
inline constexpr const char* naming_attributes[] = {"ancillary_variables",
                                                    "associate",
                                                    "bounds",
                                                    "cell_measures",
                                                    "climatology",
                                                    "compress",
                                                    "coordinates",
                                                    "formula_terms",
                                                    "geometry",
                                                    "grid_mapping",
                                                    "interior_ring",
                                                    "mesh",
                                                    "node_coordinates",
                                                    "node_count",
                                                    "location_index_set",
                                                    "part_node_count",
                                                    "quantization",
                                                    "_CoordinateAxes",
                                                    "coordinate_interpolation"};

bool names_variables(const Attribute& attribute);

/// `attribute` with the names that `rename` gives. Nothing when it gives an empty one for any.
std::optional<Attribute> renamed(const Attribute& attribute,
                                 const std::function<std::string(const std::string&)>& rename);

}  // namespace slope::detail
