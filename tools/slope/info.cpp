// `slope info`: what a file holds, or all about one dataset.
#include <algorithm>
#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>
#include <slope/detail/files.hpp>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "core/types.hpp"
#include "dataset_arguments.hpp"
#include "graph/array_data.hpp"
#include "open/catalog.hpp"
#include "ops/statistics/reduce.hpp"
#include "printable.hpp"

namespace slope::tool {
namespace {

using detail::DatasetInfo;
using detail::Scalar;
using detail::text;
using Json = nlohmann::ordered_json;
using Table = std::vector<std::vector<std::string>>;

std::string path, name;
OpenOptions options;
bool as_json = false;

struct Statistics {
  /// Cells that are not NaN, and those that are.
  Index count = 0, missing = 0;
  /// Nothing when no cell counts.
  std::optional<Scalar> min = {}, max = {}, mean = {};
};

Statistics statistics_of(const detail::Handle& array) {
  using enum detail::Reduction;
  const Index cells = array->node->shape().product();
  if (cells == 0) return {};
  const std::vector<Scalar> all = detail::reduce_together(array, {count, min, max, mean});
  const auto known = all[0].as<Index>();
  return known == 0 ? Statistics{0, cells} : Statistics{known, cells - known, all[1], all[2], all[3]};
}

template <class Items>
std::string joined(const Items& items, const char* separator) {
  std::string all;
  for (const auto& item : items) all += text(&item == &*items.begin() ? "" : separator, item);
  return all;
}

std::string shape_text(const Shape& shape) { return shape.empty() ? "scalar" : joined(shape, " x "); }

std::string layout_text(const DatasetInfo& info) {
  return info.layout + (info.chunk.empty() ? "" : " " + shape_text(info.chunk)) +
         (info.filters.empty() ? "" : ", " + joined(info.filters, " + "));
}

std::string axes_text(const DatasetInfo& info) {
  std::vector<std::string> names = info.axis_names;
  if (std::ranges::all_of(names, &std::string::empty)) return "";
  std::ranges::replace(names, std::string(), "-");
  return "(" + joined(names, ", ") + ")";
}

/// The last cell of a row may be of any length.
void print(const Table& table) {
  std::vector<std::size_t> widths;
  for (const auto& row : table) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t n = 0; n + 1 < row.size(); ++n) widths[n] = std::max(widths[n], row[n].size() + 2);
  }
  for (const auto& row : table) {
    std::string line;
    for (std::size_t n = 0; n < row.size(); ++n)
      line += text(std::left, std::setw(static_cast<int>(widths[n])), printable(row[n]));
    std::cout << line.erase(line.find_last_not_of(' ') + 1) << '\n';
  }
}

/// JSON has no NaN or infinity, so those become null.
Json to_json(Scalar value) {
  return detail::visit(value.type, [&]<class T>(T) { return Json(value.as<T>()); });
}

Json to_json(const DatasetInfo& info) {
  Json json{{"name", info.name}};
  if (!info.type_name.empty()) {
    json.update({{"shape", info.shape},
                 {"type", info.type_name},
                 {"layout", info.layout},
                 {"chunks", info.chunk.empty() ? Json() : Json(info.chunk)},
                 {"filters", info.filters},
                 {"stored_bytes", info.stored_bytes},
                 {"axes", info.axis_names},
                 {"attributes", Json::object()}});
  }
  for (const Attribute& attribute : info.attributes) {
    Json numbers = Json::array();
    for (const Scalar number : attribute.numbers) numbers.push_back(to_json(number));
    json["attributes"][attribute.name] = attribute.is_text     ? Json(attribute.text)
                                         : numbers.size() == 1 ? numbers[0]
                                                               : numbers;
  }
  if (!info.link.empty()) json["link"] = info.link;
  if (!info.problem.empty()) json["problem"] = info.problem;
  return json;
}

void print(const Json& json) {
  std::cout << json.dump(2, ' ', false, Json::error_handler_t::replace) << '\n';
}

void list_file() {
  const std::vector<DatasetInfo> datasets = detail::list_datasets(path);
  if (as_json) {
    Json list = Json::array();
    for (const DatasetInfo& info : datasets) list.push_back(to_json(info));
    return print(list);
  }
  Table table{{"name", "shape", "type", "layout", "stored", ""}};
  for (const DatasetInfo& info : datasets) {
    std::vector<std::string> notes{axes_text(info), info.link.empty() ? "" : "-> " + info.link,
                                   info.problem.empty() ? "" : "unreadable: " + info.problem};
    std::erase(notes, "");
    if (info.type_name.empty())
      table.push_back({info.name, joined(notes, "  ")});
    else
      table.push_back({info.name, shape_text(info.shape),
                       info.type_name.starts_with("compound") ? "compound" : info.type_name,
                       layout_text(info), detail::bytes_text(info.stored_bytes), joined(notes, "  ")});
  }
  print(table);
}

void print_dataset(const DatasetInfo& info, const std::optional<Statistics>& statistics) {
  if (as_json) {
    Json json = to_json(info);
    if (statistics)
      json["statistics"] = {{"count", statistics->count},
                            {"missing", statistics->missing},
                            {"min", statistics->min ? to_json(*statistics->min) : Json()},
                            {"max", statistics->max ? to_json(*statistics->max) : Json()},
                            {"mean", statistics->mean ? to_json(*statistics->mean) : Json()}};
    return print(json);
  }
  const bool is_decoded = !options.raw && info.decoded_type != info.type;
  Table table{
      {"name", info.name + (info.link.empty() ? "" : " -> " + info.link)},
      {"shape", shape_text(info.shape) + "  " + axes_text(info)},
      {"type",
       info.type_name + (is_decoded && info.decoded_type ? text(", decoded to ", *info.decoded_type) : "")},
      {"layout", layout_text(info)},
      {"stored", detail::bytes_text(info.stored_bytes)}};
  if (statistics)
    table.insert(table.end(), {{"count", text(statistics->count)}, {"missing", text(statistics->missing)}});
  if (statistics && statistics->min && statistics->max && statistics->mean)
    table.insert(table.end(), {{"min", text(*statistics->min)},
                               {"max", text(*statistics->max)},
                               {"mean", text(*statistics->mean)}});
  print(table);
  if (info.attributes.empty()) return;
  std::cout << "attributes\n";
  table.clear();
  for (const Attribute& attribute : info.attributes)
    table.push_back(
        {"  " + attribute.name, attribute.is_text ? attribute.text : joined(attribute.numbers, ", ")});
  print(table);
}

int run() {
  if (name.empty()) {
    if (!options.member.empty() || options.version)
      throw WrongCall("--member and --version need the NAME of a dataset");
    detail::comm::on_root(list_file);
    return 0;
  }
  DatasetInfo info;
  detail::comm::together([&] { info = detail::inspect_dataset(path, name, options); });
  std::optional<Statistics> statistics;
  if (const auto type = options.raw ? info.type : info.decoded_type)
    statistics = statistics_of(
        detail::open(*type == detail::Type::boolean ? detail::Type::u8 : *type, path, name, options));
  detail::comm::on_root([&] { print_dataset(info, statistics); });
  return 0;
}

const Registration registration({
    .name = "info",
    .summary = "Lists the datasets of a file, or describes one and gives its statistics",
    .examples = "  slope info ocean.nc\n  slope info ocean.nc sst --json",
    .arguments = with_open_options({{"FILE", &path, "An HDF5 or netCDF file", true},
                                    {"NAME", &name, "A dataset"},
                                    {"--json", &as_json, "Print JSON"}},
                                   options),
    .run = run,
});

}  // namespace
}  // namespace slope::tool
