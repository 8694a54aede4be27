// Runs saves that a list of words describes, for the tests in this folder:
//
//   OUT [OPTION=VALUE...] NAME:SOURCE[:DATASET]... [then OUT ...]
//
// Options hold for all arrays of a save, except `type`, `version` and `add`, which hold for those after them.
#pragma once

#include <map>
#include <slope/slope.hpp>
#include <sstream>
#include <string>
#include <vector>

inline std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> items;
  std::istringstream in(text);
  for (std::string item; std::getline(in, item, separator);) items.push_back(item);
  return items;
}

inline void set_option(slope::SaveOptions& options, const std::string& key, const std::string& value) {
  using enum slope::Versions;
  using enum slope::Layout;
  if (key == "chunks")
    for (const std::string& extent : split(value, ',')) options.chunks.push_back(std::stoll(extent));
  if (key == "gzip") options.compression = slope::gzip(std::stoi(value));
  if (key == "layout")
    options.layout = value == "view" ? view : value == "partitioned" ? partitioned : single;
  if (key == "versions")
    options.versions =
        std::map<std::string, slope::Versions>{
            {"none", none}, {"full", full}, {"mosaic", mosaic}, {"delta", delta}, {"automatic", automatic}}
            .at(value);
  if (key == "message") options.message = value;
  if (key == "units") options.attributes.emplace_back("units", value);
  if (key == "overwrite") options.overwrite = true;
}

inline slope::detail::NamedArray source_array(const std::string& word,
                                              std::map<std::string, std::string>& given) {
  const std::vector<std::string> items = split(word, ':');
  const std::string &name = items[0], &path = items[1], &dataset = items.size() > 2 ? items[2] : name;
  slope::OpenOptions options;
  if (!given["version"].empty()) options.version = std::stoll(given["version"]);
  if (given["type"] == "bool") return {name, slope::open<bool>(path, dataset, options)};
  if (given["type"] == "int16") return {name, slope::open<std::int16_t>(path, dataset, options)};
  if (given["type"] == "float64") return {name, slope::open<double>(path, dataset, options)};
  const auto array = slope::open<float>(path, dataset, options);
  if (given["add"].empty()) return {name, array};
  return {name, array.apply([](float x, float more) { return x + more; }, std::stof(given["add"]))};
}

inline void run_saves(const std::vector<std::string>& words) {
  for (std::size_t n = 0; n < words.size(); ++n) {
    const std::string& path = words[n];
    slope::SaveOptions options;
    std::map<std::string, std::string> given;
    std::vector<slope::detail::NamedArray> arrays;
    while (++n < words.size() && words[n] != "then") {
      const std::size_t equals = words[n].find('=');
      if (equals == std::string::npos) {
        arrays.push_back(source_array(words[n], given));
        continue;
      }
      const std::string key = words[n].substr(0, equals);
      set_option(options, key, given[key] = words[n].substr(equals + 1));
    }
    slope::save(path, arrays, options);
  }
}
