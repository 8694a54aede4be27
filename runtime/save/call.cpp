#include "save/call.hpp"

#include <algorithm>
#include <array>
#include <filesystem>

#include "comm/collective.hpp"
#include "coordinates/netcdf_names.hpp"
#include "coordinates/paths.hpp"
#include "core/file.hpp"
#include "core/text.hpp"
#include "graph/array_data.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::saving {
namespace {

void check_options(const std::string& subject, const SaveOptions& options) {
  if (const int level = options.compression.gzip_level; level < 0 || level > 9)
    fail(subject, ": the level of gzip is ", level, ", and must be from 1 to 9");
  if (options.versions != Versions::none && options.layout != Layout::single)
    fail(subject, ": versions need Layout::single");
  if (std::ranges::any_of(options.chunks, [](Index extent) { return extent < 1; }))
    fail(subject, ": the chunks ", Coords(options.chunks), " must have at least one cell along each axis");
}

bool is_named_like_a_file(const std::string& name) {
  return std::ranges::any_of(std::array{".nc", ".nc4", ".h5", ".hdf5"},
                             [&](const char* end) { return name.ends_with(end); });
}

bool is_within(const std::string& name, const std::string& group) {
  return (name + "/").starts_with(group + "/");
}

std::vector<NamedArray> checked_arrays(const std::string& path, const std::vector<NamedArray>& arrays,
                                       const SaveOptions& options) {
  const std::string subject = "cannot save to '" + path + "'";
  if (arrays.empty()) fail(subject, ": no array is given");
  check_options(subject, options);
  std::vector<NamedArray> checked;
  int axes = 0;
  for (const NamedArray& named : arrays) {
    const std::string name = plain_name(named.name);
    if (name.empty() || name.find('\0') != std::string::npos ||
        ("/" + name + "/").find("/../") != std::string::npos)
      fail(subject, ": '", named.name, "' is not a name for a dataset");
    check_name(name);
    if (is_named_like_a_file(name) && std::filesystem::path(path).extension().empty())
      fail(subject, ": '", name, "' looks like the file, which comes before the dataset's name");
    if (is_within(name, saved::versions_group) || is_within(name, saved::data_group))
      fail(subject, ": '", name, "' is where Slope keeps old versions; choose another name");
    for (const NamedArray& other : checked)
      if (is_within(name, other.name) || is_within(other.name, name))
        fail(subject, ": the names '", other.name, "' and '", name, "' collide");
    const Node& node = *require(named.array)->node;
    check_attributes(options.attributes, node.type());
    axes = std::max(axes, node.axes());
    checked.emplace_back(name, named.array);
  }
  if (std::ssize(options.chunks) > axes)
    fail(subject, ": the chunks ", Coords(options.chunks), " have more axes than the array, which has ",
         axes);
  return checked;
}

/// All that a call says, but for the cells, on which its passes agree.
std::string intention(const std::string& path, const std::vector<NamedArray>& arrays,
                      const SaveOptions& options) {
  constexpr const char* layouts[] = {"single", "partitioned", "view"};
  constexpr const char* methods[] = {"none", "full", "mosaic", "delta", "automatic"};
  std::string lines = text("to '", full_path(path), "'\n");
  for (const auto& [name, array] : arrays)
    lines += array ? text("'", name, "', of ", array->node->type(), " and shape ", array->node->shape(), "\n")
                   : "nothing\n";
  lines += "with the chunks";
  for (const Index extent : options.chunks) lines += text(" ", extent);
  lines +=
      text("\nwith gzip at level ", options.compression.gzip_level,
           "\nwith Layout::", layouts[static_cast<int>(options.layout)],
           "\nwith Versions::", methods[static_cast<int>(options.versions)], "\n",
           options.overwrite ? "with" : "without", " .overwrite\nwith the message '", options.message, "'");
  for (const Attribute& attribute : options.attributes) {
    lines += text("\nwith the attribute ", attribute.name, " = ", attribute.text);
    for (const Scalar& number : attribute.numbers) lines += text(number, " ");
  }
  return lines;
}

}  // namespace

std::vector<NamedArray> check_call(const std::string& path, const std::vector<NamedArray>& arrays,
                                   const SaveOptions& options) {
  if (comm::ranks() > 1) comm::agree("saves", intention(path, arrays, options));
  std::vector<NamedArray> checked;
  comm::together([&] { checked = checked_arrays(path, arrays, options); });
  return checked;
}

}  // namespace slope::detail::saving
