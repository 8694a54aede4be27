/// The names that netCDF allows, which are fewer than HDF5's, and the attributes that name variables.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "coordinates/attributes.hpp"

namespace slope::detail {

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

/// `attribute` with the new name for each that it has. Nothing when one has none.
std::optional<Attribute> renamed(const Attribute& attribute,
                                 const std::map<std::string, std::string>& new_names);

/// Whether HDF5, netCDF or Slope keeps an attribute of this name for its own use.
bool is_reserved_attribute(std::string_view name);

/// Whether an attribute still holds for a copy of the cells.
bool is_portable_attribute(std::string_view name);

/// Throws for an attribute of the user's that cannot be stored with cells of `type`. It needs no file, so a
/// save can ask before it computes anything.
void check_attributes(const Attributes& attributes, Type type);

/// Throws for the path of a dataset that would keep netCDF's tools from opening the file, and warns of one
/// that they could not copy.
void check_name(const std::string& name);

}  // namespace slope::detail
