#include <pthread.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <slope/collection.hpp>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "graph/array_data.hpp"
#include "pack/collection_data.hpp"

namespace slope {
namespace {

std::vector<Index> locate_all(detail::CollectionData& data, std::span<const std::string> names) {
  std::vector<Index> arrays;
  arrays.reserve(names.size());
  constexpr std::size_t at_once = 64;
  for (std::size_t n = 0; n < names.size(); ++n) {
    if (n % at_once == 0) data.table().expect(names.subspan(n, std::min(at_once, names.size() - n)));
    arrays.push_back(data.locate(names[n]));
  }
  return arrays;
}

/// glibc hands the top of its heap back to the system when a batch is freed, and faulting it in for the next
/// costs more than reading that. It keeps twice the largest block that it has seen freed: see mallopt(3).
void keep_heap_for(Index bytes) {
  constexpr Index kept_anyway = Index{64} << 10, largest_noticed = Index{31} << 20;
  if (bytes < kept_anyway) return;
  void* volatile block = std::malloc(2 * std::min(bytes, largest_noticed / 2));
  std::free(block);
}

/// OpenMP would wait for ever in the child of a fork.
bool is_child = false;
[[maybe_unused]] const int watching_forks = pthread_atfork(nullptr, nullptr, [] { is_child = true; });

/// Always of one size, since OpenMP ends and starts threads when that changes.
void run_on_threads(const std::function<void(int member)>& work) {
  if (is_child) return work(0);
  detail::parallel_for(std::min<Index>(detail::settings().threads, detail::pack::Team::most_members),
                       [&](Index member, int) { work(static_cast<int>(member)); });
}

}  // namespace

Collection::Collection(const std::string& path) : data_(std::make_shared<detail::CollectionData>(path)) {}

detail::CollectionData& Collection::data() const {
  if (!data_) detail::fail("this Collection was moved from; assign it before using it");
  return *data_;
}

const std::vector<std::string>& Collection::names() const& { return data().names(); }

bool Collection::contains(const std::string& name) const { return data().find(name).has_value(); }

Shape Collection::shape(const std::string& name) const {
  const std::span<const Index> extents = data().table().shape(data().locate(name));
  return {extents.begin(), extents.end()};
}

void Collection::read(detail::Type type, std::span<const std::string> names,
                      const detail::CellSink& sink) const {
  if (names.size() == 1) return data().read(type, std::array{data().locate(names[0])}, sink);
  const std::vector<Index> arrays = locate_all(data(), names);
  Index bytes = 0;
  for (const Index array : arrays) bytes += data().table().kind(array).bytes;
  keep_heap_for(bytes);
  data().read(type, arrays, sink, {run_on_threads});
}

detail::Handle Collection::stack(detail::Type type, const std::vector<std::string>& names) const {
  if (detail::comm::ranks() > 1) {
    std::string lines =
        detail::text("as ", type, " from the pack with the checksum ", std::hex, data().identity());
    for (const std::string& name : names) lines += "\n'" + name + "'";
    detail::comm::agree("stacks", lines);
  }
  detail::Handle array;
  detail::comm::together([&] {
    std::vector<Index> arrays = locate_all(data(), names);
    const std::uint64_t origin =
        detail::combine_origins(data().identity(), detail::pack::checksum(detail::comm::to_bytes(arrays)));
    array = detail::make_array(detail::stack_node(data_, type, std::move(arrays)), nullptr, origin);
  });
  return array;
}

}  // namespace slope
