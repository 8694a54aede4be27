#include "pack/packing/traced_reads.hpp"

#include <algorithm>
#include <filesystem>
#include <unordered_map>

#include "pack/format/source_file.hpp"
#include "pack/format/trace.hpp"

namespace slope::detail::pack {
namespace {

class Matcher {
 public:
  explicit Matcher(const Inventory& inventory) : inventory_(inventory) {
    for (int number = 0; number < std::ssize(inventory.sources); ++number) {
      const Source& source = inventory.sources[number];
      by_path_.emplace(resolved_path(source.path), number);
      const std::string name = std::filesystem::path(source.path).filename();
      by_ending_.emplace('/' + (source.prefix.empty() ? name + '/' : source.prefix), number);
    }
  }

  std::optional<ArrayId> find(const std::string& file, const std::string& path) {
    const auto [known, is_new] = by_path_.try_emplace(file);
    if (is_new) known->second = search(file);
    if (!known->second) return std::nullopt;
    const int source = *known->second;
    const std::span<const Dataset> datasets = inventory_.datasets_of(source);
    const std::string name = inventory_.sources[source].prefix + path.substr(path.starts_with('/'));
    const auto named = std::ranges::lower_bound(datasets, name, {}, &Dataset::name);
    if (named != datasets.end() && named->name == name) return inventory_.id_of(*named);
    return follow_links(source, path);
  }

 private:
  std::optional<int> search(const std::string& file) const {
    const std::string resolved = resolved_path(file);
    if (const auto found = by_path_.find(resolved); resolved != file && found != by_path_.end())
      return found->second;
    if (std::error_code unknown; std::filesystem::exists(file, unknown)) return std::nullopt;
    for (std::size_t slash = file.find('/'); slash != std::string::npos; slash = file.find('/', slash + 1))
      if (const auto found = by_ending_.find(file.substr(slash) + '/'); found != by_ending_.end())
        return found->second;
    return std::nullopt;
  }

  std::optional<ArrayId> follow_links(int source, const std::string& path) {
    if (source != open_source_) {
      file_ = open_source(inventory_.sources[source]);
      open_source_ = source;
      by_address_.clear();
      for (const Dataset& dataset : inventory_.datasets_of(source))
        by_address_.emplace(dataset.address, inventory_.id_of(dataset));
    }
    const auto found = by_address_.find(address_of(file_, path));
    return found == by_address_.end() ? std::nullopt : std::optional(found->second);
  }

  const Inventory& inventory_;
  std::unordered_map<std::string, std::optional<int>> by_path_;
  std::unordered_map<std::string, int> by_ending_;
  int open_source_ = -1;
  h5::Id file_;
  std::unordered_map<Index, ArrayId> by_address_;
};

}  // namespace

TracedReads match_trace(const std::string& log, const Inventory& inventory) {
  Matcher matcher(inventory);
  TracedReads reads;
  read_trace(log, [&](Index process, const std::string& file, const std::string& path) {
    const std::optional<ArrayId> array = matcher.find(file, path);
    ++(array ? reads.matched : reads.unmatched);
    if (!array) return;
    if (process >= std::ssize(reads.processes)) reads.processes.resize(process + 1);
    reads.processes[process].push_back(*array);
  });
  std::erase(reads.processes, ArraySet());
  return reads;
}

}  // namespace slope::detail::pack
