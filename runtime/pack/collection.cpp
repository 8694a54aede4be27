#include <array>
#include <slope/collection.hpp>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "graph/array_data.hpp"
#include "pack/collection_data.hpp"

namespace slope {
namespace {

std::vector<Index> locate_all(detail::CollectionData& data, std::span<const std::string> names) {
  std::vector<Index> arrays;
  arrays.reserve(names.size());
  for (const std::string& name : names) arrays.push_back(data.locate(name));
  return arrays;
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

void Collection::read(detail::Type type, std::span<const std::string> names, const Sink& sink) const {
  if (names.size() == 1) return data().read(type, std::array{data().locate(names[0])}, sink);
  data().read(type, locate_all(data(), names), sink);
}

detail::Handle Collection::stack(detail::Type type, const std::vector<std::string>& names) const {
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
