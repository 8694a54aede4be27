#include "checkpoint/checkpoint_file.hpp"

#include <fcntl.h>
#include <xxhash.h>

#include <filesystem>

#include "comm/collective.hpp"
#include "core/cpu.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

constexpr std::string_view magic = "SLOPECKP";
constexpr Index format = 1, page = 4096;
/// In words: magic, format, step, arrays and the key's bytes; then type, axes, 8 extents, origin and
/// checksum.
constexpr Index fixed_words = 5, entry_words = 4 + max_axes, word = sizeof(Index);

Index header_bytes(Index arrays, Index key_bytes) {
  return (fixed_words + arrays * entry_words + 1) * word + key_bytes;
}

template <class Cell>
[[gnu::always_inline]] inline std::uint64_t mix_run(const Cell* cells, Index first, Index count) {
  constexpr std::uint64_t odd = 0x9e3779b97f4a7c15;
  std::uint64_t sum = 0, salt = first * odd;
#pragma omp simd reduction(+ : sum) linear(salt : odd)
  for (Index n = 0; n < count; ++n) {
    const std::uint64_t salted = cells[n] ^ salt;
    sum += salted + (salted & UINT32_MAX) * (salted >> 32);
    salt += odd;
  }
  return sum;
}

}  // namespace

Index CheckpointHeader::offset_of(std::size_t array) const {
  Index offset = round_up(header_bytes(std::ssize(arrays), std::ssize(key)), page);
  for (std::size_t n = 0; n < array; ++n)
    offset += round_up(arrays[n].shape.product() * size_of(arrays[n].type), page);
  return offset;
}

void CheckpointHeader::write(const File& file) const {
  std::vector<Index> words{format, step, std::ssize(arrays), std::ssize(key)};
  for (const Entry& entry : arrays) {
    words.insert(words.end(), {static_cast<Index>(entry.type), entry.shape.axes()});
    for (const Index extent : entry.shape.trailing(max_axes, 1)) words.push_back(extent);
    words.insert(words.end(), {static_cast<Index>(entry.origin), static_cast<Index>(entry.checksum)});
  }
  std::string bytes = std::string(magic) + comm::to_bytes(words) + key;
  bytes += comm::to_bytes<std::uint64_t>({XXH3_64bits(bytes.data(), bytes.size())});
  file.write(bytes.data(), std::ssize(bytes), 0);
}

std::optional<CheckpointHeader> CheckpointHeader::read(const std::string& path) {
  if (std::error_code ignored; !std::filesystem::exists(path, ignored)) return std::nullopt;
  const File file(path, O_RDONLY);
  const auto start = [&](Index bytes) {
    std::string first(bytes, '\0');
    file.read(first.data(), std::min(bytes, file.size()), 0);
    return first;
  };
  const auto damaged = [&] {
    fail("the checkpoint '", path, "' is damaged or truncated; delete it to start again");
  };
  if (start(word) != magic)
    fail("'", path, "' is not a checkpoint of Slope's; choose another name for the checkpoint");
  const auto fixed = comm::from_bytes<Index>(start(fixed_words * word));
  if (fixed[1] > format)
    fail("the checkpoint '", path, "' has format ", fixed[1], ", and this Slope reads up to ", format);
  const Index arrays = fixed[3], key_bytes = fixed[4];
  if (arrays < 0 || arrays > file.size() / (entry_words * word) || key_bytes < 0 || key_bytes > file.size())
    damaged();

  const std::string bytes = start(header_bytes(arrays, key_bytes));
  const std::size_t covered = bytes.size() - word;
  if (comm::from_bytes<std::uint64_t>(bytes.substr(covered))[0] != XXH3_64bits(bytes.data(), covered))
    damaged();
  CheckpointHeader header{fixed[2], bytes.substr(covered - key_bytes, key_bytes), {}};
  const auto words = comm::from_bytes<Index>(bytes);
  for (auto entry = words.begin() + fixed_words; std::ssize(header.arrays) < arrays; entry += entry_words) {
    if (entry[0] < 0 || entry[0] > static_cast<Index>(Type::f64) || entry[1] < 0 || entry[1] > max_axes)
      damaged();
    const Coords shape(Shape(entry + 2 + max_axes - entry[1], entry + 2 + max_axes));
    check_shape(shape, path.c_str());
    header.arrays.push_back({static_cast<Type>(entry[0]), shape,
                             static_cast<std::uint64_t>(entry[2 + max_axes]),
                             static_cast<std::uint64_t>(entry[3 + max_axes])});
  }
  if (file.size() < header.offset_of(arrays)) damaged();
  return header;
}

std::uint64_t checksum_of(const View& cells, const Coords& shape) {
  std::uint64_t sum = 0;
  visit_size(size_of(cells.type), [&]<class Cell>(Cell) {
    const auto mix = widest<mix_run<Cell>>();
    for_each_row(cells.box, [&](const Coords& position, Index count) {
      sum += mix(reinterpret_cast<const Cell*>(cells.at(position)), flatten(position, shape), count);
    });
  });
  return sum;
}

}  // namespace slope::detail
