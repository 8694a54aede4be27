// `slope plot`: a colour map of the last two axes of a dataset.
#include <cmath>
#include <filesystem>
#include <slope/detail/files.hpp>
#include <slope/detail/operations.hpp>

#include "comm/collective.hpp"
#include "coordinates/decoding.hpp"
#include "core/pending_file.hpp"
#include "core/text.hpp"
#include "dataset_arguments.hpp"
#include "graph/array_data.hpp"
#include "labels/dataset_labels.hpp"
#include "picture/figure.hpp"

namespace slope::tool {
namespace {

using namespace detail;

constexpr Index longest_side = 1024;
constexpr std::size_t longest_label = 60;

std::string path, name, output;
std::vector<Index> leading;
OpenOptions options;
std::optional<double> low, high;

/// The value of a coordinate of numbers at `cell` along `axis`, and halfway along its other axes.
double value_of(const Coordinate& coordinate, int axis, Index cell) {
  Box box{coordinate.shape(), Coords::all(coordinate.values->axes(), 1)};
  for (int n = 0; n < box.axes(); ++n)
    box.start[n] = coordinate.axes[n].along == axis ? cell : box.start[n] / 2;
  Scalar stored{coordinate.values->type()};
  coordinate.read(View::dense(&stored.bits, stored.type, box));
  return Decoding(stored.type, coordinate.attributes, false)
      .apply(stored, Type::f64)
      .value_or(Scalar{})
      .as<double>();
}

Figure::Axis axis_of(const DatasetLabels& labels, int axis, Index cells) {
  const Coordinate* coordinate = labels.axis_coordinate(axis);
  const std::string label = labels.axis_names[axis].substr(0, longest_label);
  if (coordinate == nullptr || coordinate->text != Coordinate::Text::none)
    return {label, cells, [](Index cell) { return static_cast<double>(cell); }};
  return {label, cells, [=](Index cell) { return value_of(*coordinate, axis, cell); }};
}

/// Rows go down, as in a matrix, unless their coordinate or a latitude grows with them.
bool rises(const DatasetLabels& labels, Index rows) {
  for (const Coordinate& coordinate : labels.coordinates) {
    const bool is_latitude = coordinate.role == Coordinate::Role::auxiliary &&
                             text_attribute(coordinate.attributes, "units").ends_with("north");
    if (coordinate.runs_along(0) && coordinate.text == Coordinate::Text::none &&
        (coordinate.role == Coordinate::Role::axis || is_latitude))
      return (value_of(coordinate, 0, rows - 1) > value_of(coordinate, 0, 0)) !=
             (text_attribute(coordinate.attributes, "positive") == "down");
  }
  return false;
}

void write_picture(const ArrayData& plane, const Overview& overview) {
  const DatasetLabels& labels = *dataset_labels(plane.labels);
  const Coords& shape = plane.node->shape();
  std::string title = name.substr(name.size() - std::min(name.size(), longest_label)) +
                      (options.member.empty() ? "" : "." + options.member);
  if (!leading.empty()) title += text(" at ", Coords(leading));
  if (overview.block.product() > 1)
    title += text(", means of ", overview.block[0], " x ", overview.block[1], " cells");
  const Figure figure{title,
                      text_attribute(labels.attributes, "units").substr(0, longest_label),
                      {axis_of(labels, 0, shape[0]), axis_of(labels, 1, shape[1])},
                      rises(labels, shape[0]),
                      low,
                      high};
  const std::vector<std::uint8_t> png = draw(figure, overview).png();
  PendingFile file(output);
  file.file().write(png.data(), std::ssize(png), 0);
  file.commit();
}

int run() {
  if (!std::isfinite(low.value_or(0)) || !std::isfinite(high.value_or(0)) || (low && high && *low >= *high))
    throw WrongCall("--min and --max must be finite, and --min the smaller");
  std::error_code unknown;
  if (std::filesystem::equivalent(path, output, unknown))
    throw WrongCall("the picture would replace '" + path + "'");
  if (!output.ends_with(".png") && !output.ends_with(".PNG"))
    throw WrongCall("the picture is a PNG, so its name must end in .png, unlike '" + output + "'");
  Handle array = open(Type::f64, path, name, options);
  const Coords shape = array->node->shape();
  const std::string subject = text("cannot plot ", array->node->name(), ", of shape ", shape);
  if (shape.axes() < 2) fail(subject, ": a colour map needs two axes");
  if (shape.product() == 0) fail(subject, ": it has no cells");
  if (std::ssize(leading) > shape.axes() - 2)
    fail(subject, ": --at gives ", leading.size(), " indices, for ", shape.axes() - 2,
         " axes before the last two");
  leading.resize(shape.axes() - 2);
  for (int axis = 0; axis < std::ssize(leading); ++axis) {
    if (leading[axis] < -shape[axis] || leading[axis] >= shape[axis])
      fail(subject, ": axis ", axis, " has no index ", leading[axis]);
    array = at(array, 0, leading[axis]);
  }
  const Overview overview = overview_of(array, longest_side);
  comm::on_root([&] { write_picture(*array, overview); });
  return 0;
}

const Registration registration({
    .name = "plot",
    .summary = "Draws the last two axes of a dataset as a colour map",
    .examples = "  slope plot ocean.nc sst -o sst.png\n  slope plot air.nc temperature --at 11,3 --min 250 "
                "--max 310 -o air.png",
    .arguments = with_open_options({{"FILE", &path, "An HDF5 or netCDF file", true},
                                    {"NAME", &name, "A dataset", true},
                                    {"-o,--output", &output, "The PNG file to write", true},
                                    {"--at", &leading,
                                     "Indices along the leading axes; 0 where none is given"},
                                    {"--min", &low, "The low end of the scale"},
                                    {"--max", &high, "The high end of the scale"}},
                                   options),
    .run = run,
});

}  // namespace
}  // namespace slope::tool
