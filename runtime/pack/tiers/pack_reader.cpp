#include "pack/tiers/pack_reader.hpp"

#include <fcntl.h>
#include <sys/uio.h>

#include <algorithm>

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

/// Neighbours are read together up to this size, which stays in a core's cache while it is used.
constexpr Index run_bytes = Index{64} << 10;

}  // namespace

PackReader::PackReader(const std::string& path, const ReaderOptions& options)
    : options_(options),
      file_(path, O_RDONLY),
      header_(read_header(file_)),
      table_(read_arrays(file_, header_)),
      cache_(options.cache_bytes),
      memory_tier_(path, header_, table_),
      can_ask_page_cache_(options.use_page_cache) {}

void PackReader::read(std::span<const Index> arrays, const Sink& sink) {
  if (arrays.size() == 1 && table_.in_chunk(arrays[0]) && !table_.in_redis(arrays[0])) {
    const Wanted only{table_.arrays[arrays[0]].offset, arrays[0], 0};
    return read_from_chunk({&only, 1}, sink);
  }
  std::vector<Wanted> wanted;
  wanted.reserve(arrays.size());
  for (std::size_t n = 0; n < arrays.size(); ++n)
    if (table_.in_chunk(arrays[n])) wanted.push_back({table_.arrays[arrays[n]].offset, arrays[n], n});
  if (options_.use_redis && memory_tier_.usable()) read_from_redis(wanted, sink);
  std::ranges::sort(wanted, {}, &Wanted::offset);
  const auto chunk_of = [&](const Wanted& one) { return table_.arrays[one.array].chunk; };
  for (auto first = wanted.begin(), last = first; first != wanted.end(); first = last) {
    while (last != wanted.end() && chunk_of(*last) == chunk_of(*first)) ++last;
    read_from_chunk({first, last}, sink);
  }
}

std::string PackReader::read(Index array) {
  std::string result;
  read({&array, 1}, [&](std::size_t, std::string_view bytes) { result = bytes; });
  return result;
}

/// Leaves in `wanted` what must come from the file.
void PackReader::read_from_redis(std::vector<Wanted>& wanted, const Sink& sink) {
  std::vector<Wanted> rest, asked;
  Index asked_bytes = 0;
  const auto ask = [&] {
    std::vector<Index> arrays;
    for (const Wanted& one : asked) arrays.push_back(one.array);
    std::vector<std::string> copies = memory_tier_.fetch(arrays);
    if (copies.empty()) rest.insert(rest.end(), asked.begin(), asked.end());
    for (std::size_t n = 0; n < copies.size(); ++n)
      sink(asked[n].position, *cache_.insert(~arrays[n], std::move(copies[n])));
    asked.clear();
    asked_bytes = 0;
  };
  for (const Wanted& one : wanted) {
    if (!table_.in_redis(one.array)) {
      rest.push_back(one);
    } else if (const Cache::Bytes copy = cache_.find(~one.array)) {
      sink(one.position, *copy);
    } else {
      asked.push_back(one);
      asked_bytes += table_.kind(one.array).bytes;
      if (std::ssize(asked) == pipeline_arrays || asked_bytes >= pipeline_bytes) ask();
    }
  }
  if (!asked.empty()) ask();
  wanted = std::move(rest);
}

void PackReader::read_from_chunk(std::span<const Wanted> wanted, const Sink& sink) {
  const Index number = table_.arrays[wanted.front().array].chunk;
  const Range chunk = table_.chunks[number];
  const auto end_of = [&](const Wanted& one) { return one.offset + table_.kind(one.array).bytes; };
  // A thread that finds the shared window in use does without what that holds.
  Window spare;
  const std::unique_lock sharing(window_mutex_, std::try_to_lock);
  Window& window = sharing ? window_ : spare;
  Cache::Bytes whole;

  while (!wanted.empty()) {
    std::size_t count = 1;
    while (count < wanted.size() && wanted[count].offset == end_of(wanted[count - 1]) &&
           end_of(wanted[count]) - wanted.front().offset <= run_bytes)
      ++count;
    const Range run{wanted.front().offset, end_of(wanted[count - 1]) - wanted.front().offset};
    if (!whole && !window.holds(run)) {
      whole = cache_.find(number);
      if (!whole && !move_window(window, run, chunk)) {
        std::string bytes(chunk.bytes, '\0');
        file_.read(bytes.data(), chunk.bytes, chunk.offset);
        whole = cache_.insert(number, std::move(bytes));
        ++chunks_read_;
      }
    }
    const char* start = whole ? whole->data() + (run.offset - chunk.offset)
                              : window.bytes.get() + (run.offset - window.range.offset);
    for (const Wanted& one : wanted.first(count)) {
      const std::string_view bytes(start + (one.offset - run.offset), table_.kind(one.array).bytes);
      if (checksum(bytes) != table_.arrays[one.array].checksum)
        fail_as_damaged(file_, text("'", table_.name(one.array), "' fails its checksum"));
      sink(one.position, bytes);
    }
    wanted = wanted.subspan(count);
  }
}

/// False when the whole chunk should be read instead.
bool PackReader::move_window(Window& window, Range run, const Range& chunk) {
  // Reads that have gone straight on will probably go on, so the window grows with them.
  if (run.offset == window.range.end())
    run.bytes = std::max(run.bytes, std::min({2 * window.range.bytes, run_bytes, chunk.end() - run.offset}));
  window.range = {};
  if (run.bytes > window.capacity) {
    window.bytes = std::make_unique_for_overwrite<char[]>(run.bytes);
    window.capacity = run.bytes;
  }
  if (!cache_.has_room_for(chunk.bytes))
    file_.read(window.bytes.get(), run.bytes, run.offset);
  else if (!read_if_resident(window.bytes.get(), run))
    return false;
  window.range = run;
  return true;
}

bool PackReader::read_if_resident(char* target, const Range& range) {
  if (!can_ask_page_cache_) return false;
  const iovec part{target, static_cast<std::size_t>(range.bytes)};
  const ssize_t done = preadv2(file_.descriptor(), &part, 1, range.offset, RWF_NOWAIT);
  // Many network file systems cannot say. A real failure shows again when the whole chunk is read.
  if (done < 0 && errno != EAGAIN && errno != EINTR) can_ask_page_cache_ = false;
  return done == range.bytes;
}

}  // namespace slope::detail::pack
