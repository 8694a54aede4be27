#include "save/labelling.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <ctime>

#include "comm/collective.hpp"
#include "coordinates/decoding.hpp"
#include "coordinates/netcdf_names.hpp"
#include "coordinates/paths.hpp"
#include "core/convert.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/words.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "formats/hdf5/write/coordinate_upkeep.hpp"
#include "formats/hdf5/write/coordinate_writer.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail {
namespace {

/// An older file cannot hold an attribute of 64 KiB.
constexpr std::size_t longest_history = 60'000, longest_command = 8'000;

/// `history` with this program's command as its last line, in place of any line for an earlier run of it.
std::string with_this_run(const std::string& history) {
  std::string command =
      settings().command.empty() ? "a Slope program" : settings().command.substr(0, longest_command);
  std::ranges::replace(command, '\n', ' ');
  const std::string stamp = saved::time_text(std::time(nullptr)), step = ": " + command;
  std::string result;
  std::istringstream lines(history);
  for (std::string line; std::getline(lines, line);)
    if (line.size() != stamp.size() + step.size() || !line.ends_with(step)) result += line + "\n";
  return result + stamp + step;
}

void write_history(hid_t file, hid_t dataset, const std::string& earlier) {
  std::string history = with_this_run(earlier);
  while (history.size() > longest_history) history.erase(0, history.find('\n') + 1);
  h5::write_attribute(dataset, {"history", history});
  // Tools look for it on the file. What others wrote there is never cut to make room.
  const std::optional<Attribute> global = h5::read_attribute(file, "history");
  if (h5::has_attribute(file, "history") && (!global || !global->is_text)) return;
  if (global) history = with_this_run(global->text);
  if (history.size() <= longest_history) h5::write_attribute(file, {"history", history});
}

/// The attributes of the cells, with those that name coordinates as they are called in this file.
Attributes inherited_attributes(const DatasetLabels& labels, const CoordinateWriter& writer, Type type) {
  Attributes attributes = labels.attributes;
  // Converted to another type, the numbers that were meant to have no sign cannot be told any more.
  if (find_attribute(attributes, "_Unsigned") != nullptr && type != labels.stored_type)
    std::erase_if(attributes, [](const Attribute& attribute) { return describes_packing(attribute.name); });

  for (Attribute& attribute : std::exchange(attributes, {})) {
    attribute.name = legal_name(attribute.name);
    if (!names_variables(attribute))
      attributes.push_back(attribute);
    else if (const auto reference = writer.with_names_in_file(attribute))
      attributes.push_back(*reference);
  }

  std::string auxiliaries;
  for (const Coordinate& coordinate : labels.coordinates)
    if (coordinate.role == Coordinate::Role::auxiliary)
      auxiliaries += (auxiliaries.empty() ? "" : " ") + writer.name_in_file(coordinate.name);
  if (!auxiliaries.empty()) attributes.emplace_back("coordinates", auxiliaries);
  return attributes;
}

}  // namespace

void check_attributes(const Attributes& attributes, Type type) {
  for (const Attribute& attribute : attributes) {
    const std::string& name = attribute.name;
    const bool is_odd =
        std::ranges::any_of(name, [](unsigned char letter) { return letter < ' ' || letter == '/'; });
    if (is_odd) fail("'", name, "' cannot name an attribute: netCDF allows no slash or control character");
    if (const std::string why = why_unreadable(name); !why.empty())
      fail("'", name, "' cannot name an attribute: ", why);
    if (h5::is_reserved_attribute(name))
      fail("the attribute '", name, "' is kept by HDF5, netCDF or Slope itself; choose another name");
    if (name == "history" && !attribute.is_text) fail("the attribute 'history' must be a text");
    if (name == "_FillValue" && (attribute.numbers.size() != 1 || !convert(attribute.numbers[0], type)))
      fail("the attribute '_FillValue' must be one number that fits ", type);
  }
}

void check_name(const std::string& name) {
  for (const std::string& step : split(name, "/")) {
    if (const std::string why = why_unreadable(step); !why.empty())
      fail("'", step, "' cannot name a dataset or group: ", why);
    if (!step.starts_with(legal_name(step)) && comm::rank() == 0)
      warn(text("netCDF's tools can read the name '", step, "', but not copy it; they could '",
                legal_name(step), "'"));
  }
}

unsigned unlimited_axes(const ArrayData& array) {
  const DatasetLabels* labels = dataset_labels(array.labels);
  return labels != nullptr ? unlimited_axes(*labels) : 0;
}

void detach_labels(hid_t file, const std::string& name) {
  const std::string path = saved::plain_name(name);
  // Replacing a link leaves what it leads to as it is.
  if (!h5::link_exists(file, path) || h5::read_link(file, path)) return;
  const h5::Id dataset = h5::open_object(file, path);
  const H5O_info_t info = h5::object_info(dataset);
  if (info.type != H5O_TYPE_DATASET || info.rc > 1) return;
  if (h5::is_scale(dataset)) h5::retire_scale(file, path, dataset);
  h5::detach(dataset);
}

void forget_coordinates(hid_t file, const std::string& name) {
  const std::string path = saved::plain_name(name);
  if (h5::read_link(file, path)) return;
  const h5::Id dataset = h5::open_object(file, path);
  if (h5::object_info(dataset).rc > 1) return;
  const auto is_coordinate = [&](const std::string& word) {
    const std::string other = child_of(group_of(path), word);
    return h5::link_exists(file, other) && !h5::read_link(file, other) &&
           !h5::coordinate_token(h5::open_object(file, other)).empty();
  };
  for (const char* key : naming_attributes)
    if (std::ranges::any_of(split(saved::read_text(dataset, key), " :"), is_coordinate))
      h5::remove_attribute(dataset, key);
}

void succeed_coordinate(hid_t file, const std::string& name) {
  if (const std::string kept = h5::succeed_scale(file, saved::plain_name(name)); !kept.empty())
    warn(text("'", name,
              "' was the coordinate of other variables, and now has another shape; they keep the old one, "
              "and their axis is now called '",
              leaf_of(kept), "'"));
}

void write_labels(hid_t file, const std::string& name, const ArrayData& array, const Attributes& attributes) {
  const std::string path = saved::plain_name(name);
  const Type type = array.node->type();
  check_attributes(attributes, type);
  h5::Id dataset = h5::open_object(file, path);
  const DatasetLabels* labels = dataset_labels(array.labels);
  Attributes all;
  if (labels != nullptr) {
    CoordinateWriter writer(file, path, *labels);
    writer.write(dataset, array.node->shape());
    all = inherited_attributes(*labels, writer, type);
    all.emplace_back("history", labels->history);
  }
  // netCDF's tools take NaN for data unless told. A coordinate has no gaps, and stored numbers keep their
  // marks.
  if (is_floating(type) && !h5::is_scale(dataset) && find_attribute(all, "_FillValue") == nullptr &&
      find_attribute(all, "missing_value") == nullptr)
    all.emplace_back("_FillValue", NAN);
  for (const Attribute& attribute : attributes) set_attribute(all, attribute);
  const std::string history = text_attribute(all, "history");
  erase_attribute(all, "history");
  for (const Attribute& attribute : typed_attributes(all, type)) h5::write_attribute(dataset, attribute);
  write_history(file, dataset, history);
  dataset.close("cannot label '" + name + "'");
}

void remove_unused_coordinates(hid_t file, const std::string& name) {
  h5::sweep_coordinates(file, group_of(saved::plain_name(name)), {});
}

}  // namespace slope::detail
