#include "pack/packing/redis_copies.hpp"

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

/// Calls `body` with the arrays of each pipeline that it takes to reach all that are in Redis.
template <class Body>
void for_each_pipeline(const ArrayTable& table, Body body) {
  std::vector<Index> arrays;
  Index bytes = 0;
  for (Index array = 0; array < table.arrays.size(); ++array) {
    if (!table.in_redis(array)) continue;
    arrays.push_back(array);
    bytes += table.kind(array).bytes;
    if (std::ssize(arrays) < pipeline_arrays && bytes < pipeline_bytes) continue;
    body(std::exchange(arrays, {}));
    bytes = 0;
  }
  if (!arrays.empty()) body(arrays);
}

}  // namespace

Redis connect_for_packing() {
  const std::optional<RedisAddress> address = RedisAddress::from_environment();
  if (!address) fail("SLOPE_REDIS is not set");
  return {*address, std::chrono::seconds(5)};
}

Index load_copies(const std::string& pack_path) {
  PackReader pack(pack_path, {.use_redis = false});
  Redis redis = connect_for_packing();
  Index loaded = 0;
  for_each_pipeline(pack.table(), [&](const std::vector<Index>& arrays) {
    std::vector<std::string> keys(arrays.size()), values(arrays.size());
    std::vector<Redis::Command> commands;
    pack.read(arrays, [&](std::size_t n, std::string_view bytes) {
      keys[n] = redis_key(pack.header(), pack.table().name(arrays[n]));
      values[n] = bytes;
      commands.push_back({"SET", keys[n], values[n]});
    });
    redis.pipeline(commands);
    loaded += std::ssize(arrays);
  });
  return loaded;
}

void remove_copies(const PackReader& pack) {
  std::optional<Redis> redis;
  for_each_pipeline(pack.table(), [&](const std::vector<Index>& arrays) {
    std::vector<std::string> words{"DEL"};
    for (const Index array : arrays) words.push_back(redis_key(pack.header(), pack.table().name(array)));
    if (!redis) redis = connect_for_packing();
    redis->pipeline({{words.begin(), words.end()}});
  });
}

}  // namespace slope::detail::pack
