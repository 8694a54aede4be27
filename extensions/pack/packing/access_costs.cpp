#include "pack/packing/access_costs.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <random>

#include "core/file.hpp"
#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

template <class Access>
double median_microseconds(int samples, Access access) {
  std::vector<double> times;
  for (int sample = 0; sample < samples; ++sample) {
    const auto start = std::chrono::steady_clock::now();
    access(sample);
    times.push_back(
        std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count());
  }
  std::ranges::sort(times);
  return times[samples / 2];
}

/// Nothing on the way can compress it.
std::string noise(Index bytes) {
  std::string result(bytes, '\0');
  std::ranges::generate(result, [random = std::mt19937()]() mutable { return static_cast<char>(random()); });
  return result;
}

}  // namespace

double measure_chunk_cost(const std::string& folder, Index bytes) {
  constexpr int samples = 9;
  constexpr Index largest_probe = Index{16} << 20, gap = Index{1} << 20;
  std::string chunk = noise(std::min(bytes, largest_probe));
  const Index size = std::ssize(chunk);
  const File probe = File::nameless(folder);
  for (int sample = 0; sample < samples; ++sample) probe.write(chunk.data(), size, sample * (size + gap));
  // Only what has reached the disk can be dropped from memory. Where the advice is refused, as in a file
  // system that is memory, reads from memory are the true cost.
  probe.sync();
  for (const int advice : {POSIX_FADV_DONTNEED, POSIX_FADV_RANDOM})
    posix_fadvise(probe.descriptor(), 0, 0, advice);
  const double time = median_microseconds(
      samples, [&](int sample) { probe.read(chunk.data(), size, sample * (size + gap)); });
  return time * static_cast<double>(bytes) / static_cast<double>(size);
}

double measure_key_cost(Redis& redis, Index bytes) {
  const std::string key = text("slope:probe:", std::random_device()());
  redis.pipeline({{"SET", key, noise(bytes), "EX", "60"}});
  const double time = median_microseconds(51, [&](int) { redis.pipeline({{"GET", key}}); });
  redis.pipeline({{"DEL", key}});
  return time;
}

}  // namespace slope::detail::pack
