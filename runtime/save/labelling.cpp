#include "save/labelling.hpp"

#include <algorithm>
#include <cmath>
#include <ctime>

#include "coordinates/decoding.hpp"
#include "coordinates/netcdf_names.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::saving {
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

void write_history(Draft& file, const std::string& dataset, const std::string& earlier) {
  std::string history = with_this_run(earlier);
  while (history.size() > longest_history) history.erase(0, history.find('\n') + 1);
  file.set_attributes(dataset, {{"history", history}});
  // Tools look for it on the file. What others wrote there is never cut to make room.
  const std::optional<Attribute> global = file.attribute("", "history");
  if (file.has_attribute("", "history") && (!global || !global->is_text)) return;
  if (global) history = with_this_run(global->text);
  if (history.size() <= longest_history) file.set_attributes("", {{"history", history}});
}

/// The attributes of the cells, with those that name coordinates as they are called in this file.
Attributes inherited_attributes(const DatasetLabels& labels, const NamesInFile& names, Type type) {
  Attributes attributes = labels.attributes;
  // Converted to another type, the numbers that were meant to have no sign cannot be told any more.
  if (find_attribute(attributes, "_Unsigned") != nullptr && type != labels.stored_type)
    attributes = unpacked(attributes);

  for (Attribute& attribute : std::exchange(attributes, {})) {
    attribute.name = legal_name(attribute.name);
    if (!names_variables(attribute))
      attributes.push_back(attribute);
    else if (const auto reference = renamed(attribute, names))
      attributes.push_back(*reference);
  }

  std::string auxiliaries;
  for (const Coordinate& coordinate : labels.coordinates)
    if (coordinate.role == Coordinate::Role::auxiliary)
      auxiliaries += (auxiliaries.empty() ? "" : " ") + names.at(coordinate.name);
  if (!auxiliaries.empty()) attributes.emplace_back("coordinates", auxiliaries);
  return attributes;
}

}  // namespace

void write_labels(Draft& file, const std::string& name, const ArrayData& array,
                  const Attributes& attributes) {
  const Type type = array.node->type();
  const DatasetLabels* labels = dataset_labels(array.labels);
  Attributes all;
  if (labels != nullptr) {
    all = inherited_attributes(*labels, file.write_coordinates(name, *labels), type);
    all.emplace_back("history", labels->history);
  }
  // netCDF's tools take NaN for data unless told. A coordinate has no gaps, and stored numbers keep their
  // marks.
  if (is_floating(type) && !file.examine(name).is_axis && find_attribute(all, "_FillValue") == nullptr &&
      find_attribute(all, "missing_value") == nullptr)
    all.emplace_back("_FillValue", NAN);
  for (const Attribute& attribute : attributes) set_attribute(all, attribute);
  const std::string history = text_attribute(all, "history");
  erase_attribute(all, "history");
  file.set_attributes(name, typed_attributes(all, type));
  write_history(file, name, history);
}

}  // namespace slope::detail::saving
