/// Keeps GDAL's `GeoTransform` true while an array is cut, thinned, flipped or joined.
///
/// The attribute maps the rows and columns of the raster in the file to places. So the array carries the
/// number of each of its rows and columns as two coordinates of the role `raster`, which every operation
/// treats like any other, and which are never written.
#pragma once

#include "labels/dataset_labels.hpp"

namespace slope::detail {

/// Adds those two where a grid mapping has the attribute. `shape` is the array's.
void number_raster(DatasetLabels& labels, const Coords& shape);

/// The attributes of the grid `mapping`, with a `GeoTransform` for the cells as they are now. It is left out
/// when they are no longer evenly spaced rows and columns.
Attributes with_true_geotransform(const Coordinate& mapping, const DatasetLabels& labels);

}  // namespace slope::detail
