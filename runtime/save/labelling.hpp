/// Makes a new dataset a variable that netCDF's tools understand: its coordinates, attributes and history.
#pragma once

#include "formats/writing.hpp"
#include "graph/array_data.hpp"

namespace slope::detail::saving {

/// The dataset `name` has the shape of `array`. `attributes` are the user's, and override. It runs no pass.
void write_labels(Draft& file, const std::string& name, const ArrayData& array, const Attributes& attributes);

}  // namespace slope::detail::saving
