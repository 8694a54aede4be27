// Arrays are combined by position. Their labels can show that the user meant otherwise.
#include <algorithm>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "labels/dataset_labels.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

/// 1 if the axis's coordinate rises, -1 if it falls, and 0 if that is not known without reading or
/// decoding.
int direction(const DatasetLabels& labels, int axis) {
  const Coordinate* coordinate = labels.axis_coordinate(axis);
  if (coordinate == nullptr || coordinate->axes.size() != 1 || coordinate->axes[0].count < 2) return 0;
  const auto* loaded = dynamic_cast<const LoadedCells*>(coordinate->values.get());
  if (loaded == nullptr || find_attribute(coordinate->attributes, "scale_factor") != nullptr) return 0;
  const auto value_at = [&](Index n) {
    const Index cell = coordinate->axes[0].start + n * coordinate->axes[0].step;
    return as_double(scalar_at(loaded->type(), &loaded->bytes()[cell * size_of(loaded->type())]));
  };
  // Longitudes may jump by a full circle, but hardly at both ends.
  const Index last = coordinate->axes[0].count - 1;
  const double first_step = value_at(1) - value_at(0), last_step = value_at(last) - value_at(last - 1);
  return first_step > 0 && last_step > 0 ? 1 : first_step < 0 && last_step < 0 ? -1 : 0;
}

}  // namespace

std::string DatasetLabels::misalignment(const Labels& further) const {
  const auto& other = dynamic_cast<const DatasetLabels&>(further);
  const int axes = static_cast<int>(other.axis_names.size()),
            lacking = static_cast<int>(axis_names.size()) - axes;
  for (int axis = 0; axis < axes && lacking >= 0; ++axis) {
    const std::string &theirs = other.axis_names[axis], &ours = axis_names[axis + lacking];
    if (theirs.empty() || theirs.starts_with("dim_")) continue;  // made up by xarray, or by a save
    if (theirs != ours && std::ranges::count(axis_names, theirs) > 0)
      return text("its axis '", theirs, "' lies along axis ", axis + lacking, " of the first, which has '",
                  theirs, "' elsewhere");
    if (theirs == ours && direction(other, axis) * direction(*this, axis + lacking) < 0)
      return text("its coordinate '", theirs, "' runs the other way than the first's");
  }
  return "";
}

}  // namespace slope::detail
