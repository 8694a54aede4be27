#include "pack/tiers/pack_reader.hpp"

#include <fcntl.h>
#include <sys/uio.h>

#include <algorithm>

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

/// Neighbours are read together up to this size, which stays in a core's cache while it is used.
constexpr Index run_bytes = Index{64} << 10;
/// After so many batches have each waited for a part of a chunk, the rest is worth having.
constexpr int most_partial_reads = 3;
/// A smaller batch loses as much in passing its arrays between cores as it gains from them.
constexpr Index least_shared_bytes = Index{256} << 10;
/// While the disk sets the pace, a team only spins on cores that the system needs for reading.
constexpr std::chrono::milliseconds alone_after_miss(20);
/// A member that is so late has had to wait for a core, as where many processes read side by side. The
/// caller then reads alone for a multiple of the time lost, which bounds the share of such losses.
constexpr std::chrono::milliseconds longest_wait_for_team(1);
constexpr int alone_per_wait = 8;

}  // namespace

PackReader::PackReader(const std::string& path, const ReaderOptions& options)
    : options_(options),
      file_(path, O_RDONLY),
      header_(read_header(file_)),
      table_(file_, header_),
      cache_(options.cache_bytes),
      memory_tier_(path, header_, table_),
      map_(file_, options.mapped_bytes),
      misses_(table_.chunks.size()),
      can_ask_page_cache_(options.use_page_cache) {}

PackReader::Wanted PackReader::want(Index array, std::size_t position) const {
  return {table_.place(array), array, table_.arrays[array].chunk, position};
}

void PackReader::read(std::span<const Index> arrays, const Sink& sink, Team team) {
  if (arrays.size() == 1 && table_.in_chunk(arrays[0]) && !table_.in_redis(arrays[0]))
    return read(arrays[0], sink);
  std::vector<Wanted> wanted;
  wanted.reserve(arrays.size());
  for (std::size_t n = 0; n < arrays.size(); ++n)
    if (table_.in_chunk(arrays[n])) wanted.push_back(want(arrays[n], n));
  if (options_.use_redis && memory_tier_.usable()) read_from_redis(wanted, sink);
  std::ranges::sort(wanted, {}, [](const Wanted& one) { return std::pair(one.chunk, one.place.offset); });

  // Asking for what the system lacks makes it start reading, so the disk works on all of that at once.
  std::vector<Run> runs = runs_of(wanted);
  allow_read_ahead(runs.size() == 1);
  read_from_memory(runs, sink, team);
  std::erase_if(runs, [](const Run& run) { return run.done; });
  if (!runs.empty()) alone_until_ = Clock::now() + alone_after_miss;
  for (auto first = runs.begin(), last = first; first != runs.end(); first = last) {
    while (last != runs.end() && last->chunk() == first->chunk()) ++last;
    read_from_disk({first, last}, sink);
  }
}

void PackReader::read(Index array, const Sink& sink) {
  if (table_.in_redis(array)) return read({&array, 1}, sink);
  const Wanted only = want(array, 0);
  const Run run{{&only, 1}, cache_.find(only.chunk)};
  if (!read_run(run, 0, Waiting::never, sink)) read_from_disk({&run, 1}, sink);
}

std::string PackReader::read(Index array) {
  std::string result;
  read(array, [&](std::size_t, std::string_view bytes) { result = bytes; });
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
      asked_bytes += one.place.bytes;
      if (std::ssize(asked) == pipeline_arrays || asked_bytes >= pipeline_bytes) ask();
    }
  }
  if (!asked.empty()) ask();
  wanted = std::move(rest);
}

std::vector<PackReader::Run> PackReader::runs_of(std::span<const Wanted> wanted) {
  std::vector<Run> runs;
  for (const Wanted& one : wanted) {
    Run* last = !runs.empty() && runs.back().chunk() == one.chunk ? &runs.back() : nullptr;
    if (last != nullptr && last->range().end() == one.place.offset &&
        last->range().bytes + one.place.bytes <= run_bytes)
      last->arrays = {last->arrays.data(), last->arrays.size() + 1};
    else
      runs.push_back({{&one, 1}, last != nullptr ? last->whole : cache_.find(one.chunk)});
  }
  return runs;
}

/// Marks the runs that needed no disk as done.
void PackReader::read_from_memory(std::span<Run> runs, const Sink& sink, Team team) {
  std::atomic<std::size_t> next = 0;
  const auto take_runs = [&](int member) {
    for (std::size_t n = 0; (n = next++) < runs.size();)
      runs[n].done = read_run(runs[n], member, Waiting::never, sink);
  };
  Index bytes = 0;
  for (const Run& run : runs) bytes += run.range().bytes;
  if (team.run == nullptr || runs.size() < 2 || bytes < least_shared_bytes ||
      Clock::now() < alone_until_.load())
    return take_runs(0);
  std::atomic_flag any_finished;
  Clock::time_point finished;
  team.run([&](int member) {
    take_runs(member);
    if (!any_finished.test_and_set()) finished = Clock::now();
  });
  const Clock::time_point now = Clock::now();
  if (now - finished > longest_wait_for_team) alone_until_ = now + alone_per_wait * (now - finished);
}

/// False when it would have to wait, and may not.
bool PackReader::read_run(const Run& run, int member, Waiting waiting, const Sink& sink) {
  if (run.whole) {
    deliver(run, run.whole->data(), table_.chunks[run.chunk()].offset, sink);
    return true;
  }
  if (reads_mapped() && read_mapped(run, sink)) return true;
  // A thread that finds its window in use by another reader does without what that holds.
  Window spare;
  const std::unique_lock claim(windows_[member].in_use, std::try_to_lock);
  Window& window = claim ? windows_[member] : spare;
  if (!window.holds(run.range()) && !move_window(window, run, waiting)) return false;
  deliver(run, window.bytes.get(), window.range.offset, sink);
  return true;
}

/// Checking bytes after the sink has had them also catches a change in between. False for whatever goes
/// wrong, which a plain read then mends or reports.
bool PackReader::read_mapped(const Run& run, const Sink& sink) {
  bool sound = true;
  const auto deliver_all = [&](const char* file) {
    for (const Wanted& one : run.arrays) {
      const std::string_view stored(file + one.place.offset, one.place.bytes);
      sink(one.position, stored);
      sound &= checksum(stored) == one.place.checksum;
    }
  };
  try {
    map_.visit(run.range(), std::cref(deliver_all));
  } catch (const Error&) {
    sound = false;
  }
  if (!sound) map_.note(false);
  return sound;
}

/// The runs are of one chunk.
void PackReader::read_from_disk(std::span<const Run> runs, const Sink& sink) {
  const Index number = runs.front().chunk();
  const Range chunk = table_.chunks[number];
  // A batch has said all that it wants, and the system is reading that already.
  const bool is_batch = runs.size() > 1 || runs.front().arrays.size() > 1;
  const bool on_its_way = is_batch && can_ask_page_cache_ && misses_[number]++ < most_partial_reads;
  Cache::Bytes whole;
  if (!on_its_way && cache_.has_room_for(chunk.bytes)) {
    allow_read_ahead(true);
    std::string bytes(chunk.bytes, '\0');
    file_.read(bytes.data(), chunk.bytes, chunk.offset);
    whole = cache_.insert(number, std::move(bytes));
    ++chunks_read_;
  }
  for (const Run& run : runs) read_run({run.arrays, whole}, 0, Waiting::for_the_disk, sink);
}

bool PackReader::move_window(Window& window, const Run& run, Waiting waiting) {
  Range range = run.range();
  // Reads that have gone straight on will probably go on. A guess that is wrong wastes at most a fifth.
  if (range.offset != window.range.end()) window.straight_from = range.offset;
  const Index guess =
      std::min((range.offset - window.straight_from) / 4, run_bytes) / range.bytes * range.bytes;
  range.bytes = std::clamp(guess, range.bytes, table_.chunks[run.chunk()].end() - range.offset);
  window.range = {};
  if (range.bytes > window.capacity) {
    window.bytes = std::make_unique_for_overwrite<char[]>(range.bytes);
    window.capacity = range.bytes;
  }
  if (waiting == Waiting::for_the_disk)
    file_.read(window.bytes.get(), range.bytes, range.offset);
  else
    range.bytes = read_resident(window.bytes.get(), range);
  window.range = range;
  return window.holds(run.range());
}

/// The system takes two runs near each other for a scan, and then reads megabytes that nobody wants.
void PackReader::allow_read_ahead(bool allowed) {
  allowed |= !can_ask_page_cache_;
  if (reads_ahead_ == allowed) return;
  reads_ahead_ = allowed;
  posix_fadvise(file_.descriptor(), 0, 0, allowed ? POSIX_FADV_NORMAL : POSIX_FADV_RANDOM);  // only advice
}

/// As much of the start of the range as the system has in memory.
Index PackReader::read_resident(char* target, const Range& range) {
  if (!can_ask_page_cache_) return 0;
  const iovec part{target, static_cast<std::size_t>(range.bytes)};
  const ssize_t done = preadv2(file_.descriptor(), &part, 1, range.offset, RWF_NOWAIT);
  // Many network file systems cannot say. A real failure shows again when the whole chunk is read.
  if (done < 0 && errno != EAGAIN && errno != EINTR) can_ask_page_cache_ = false;
  map_.note(done == range.bytes);
  return std::max<Index>(done, 0);
}

/// `bytes` are those of the pack from `offset` on.
void PackReader::deliver(const Run& run, const char* bytes, Index offset, const Sink& sink) const {
  for (const Wanted& one : run.arrays) {
    const std::string_view stored(bytes + (one.place.offset - offset), one.place.bytes);
    if (checksum(stored) != one.place.checksum)
      fail_as_damaged(file_, text("'", table_.name(one.array), "' fails its checksum"));
    sink(one.position, stored);
  }
}

}  // namespace slope::detail::pack
