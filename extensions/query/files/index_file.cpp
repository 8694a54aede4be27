#include "query/files/index_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <filesystem>
#include <slope/detail/files.hpp>
#include <thread>

#include "comm/collective.hpp"
#include "core/pending_file.hpp"
#include "core/text.hpp"
#include "history/history.hpp"
#include "open/catalog.hpp"
#include "query/bitmap/chunk_indexer.hpp"
#include "query/chunk_pass.hpp"
#include "query/files/index_format.hpp"
#include "query/of_all_ranks.hpp"

namespace slope::detail::query {
namespace {

/// A larger index is verified part by part, as queries read it: all of it would take as long as a scan.
constexpr Index verified_whole = 16 << 20;

struct stat status_of(const Dataset& dataset) {
  const std::string path = saved::file_holding(dataset.path, dataset.name);
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0) fail_with_errno("read the state of", path);
  return status;
}

IndexSource source_of(const Dataset& dataset) {
  const timespec changed = status_of(dataset).st_ctim;
  return {dataset.array->origin, changed.tv_sec * 1'000'000'000 + changed.tv_nsec};
}

/// File times move in ticks. A write within the tick of the last one would leave no trace, so that tick
/// must be over before the first cell is read.
void outwait_tick(IndexSource source) {
  using namespace std::chrono;
  const nanoseconds tick = source.changed_ns % 1'000'000'000 == 0 ? 2s : 20ms;
  const nanoseconds age = system_clock::now().time_since_epoch() - nanoseconds(source.changed_ns);
  std::this_thread::sleep_for(std::min(tick - age, tick));
}

void warn_unused(const Dataset& dataset, const std::string& reason) {
  if (comm::rank() == 0)
    warn(text("the index '", dataset.index_path(), "' is ", reason, ", so it is not used and '", dataset.name,
              "' is scanned; 'slope index' makes it again"));
}

/// Builds chunks in rounds. After each, the ranks agree on where its chunks go. Returns the file's size.
Index write_chunks(const Dataset& dataset, const File& file, BitmapIndex& index) {
  const IndexLayout layout(index.shape);
  ChunkPass pass(index.shape, {dataset.array}, {"index", true, ChunkIndexer::bytes_per_cell(index.type) + 8});
  const Grid& chunks = pass.plan().chunks;
  index.entries.resize(layout.chunks().size());
  Index end = sizeof(IndexHeader) + index.entries.size() * sizeof(ChunkEntry);
  const Index per_round = Index{2} * pass.workers();
  std::vector<ChunkIndexer> indexers(pass.workers());
  std::vector<std::vector<std::byte>> built(per_round);
  struct Numbered {
    Index number;
    ChunkEntry entry;
  };
  Progress progress("index " + dataset.name, chunks.size(), 0);
  for (Index first = 0, rounds = comm::max(ceil_div(chunks.size(), per_round)); rounds-- > 0;
       first += per_round) {
    std::vector<Numbered> mine(std::clamp<Index>(chunks.size() - first, 0, per_round));
    pass.run(
        std::ssize(mine), [&](Index n) { return chunks[first + n]; },
        [&](Index n, const ChunkReader& chunk, int worker) {
          mine[n] = {layout.number_of(chunk.box()),
                     indexers[worker].build(index.type, chunk.whole(0).view.data, chunk.cells(), built[n])};
          chunk.counters().bytes_written += mine[n].entry.bytes;
        });
    for (const auto& [number, entry] : of_all_ranks(mine)) {
      index.entries[number] = entry;
      index.entries[number].offset = std::exchange(end, end + entry.bytes);
    }
    comm::together([&] {
      for (std::size_t n = 0; n < mine.size(); ++n)
        file.write(built[n].data(), std::ssize(built[n]), index.entries[mine[n].number].offset);
    });
    progress.advance(std::ssize(mine));
  }
  pass.report();
  return end;
}

Index write_index(const Dataset& dataset, std::optional<PendingFile>& pending) {
  IndexSource source;
  comm::on_root([&] {
    source = source_of(dataset);
    // A link in the index's place must not lead the write to some other file, such as the data.
    if (std::filesystem::is_symlink(dataset.index_path())) std::filesystem::remove(dataset.index_path());
    pending.emplace(dataset.index_path());
    // An index holds cells, so it is for those who may read the data.
    if (fchmod(pending->file().descriptor(), (status_of(dataset).st_mode & 0644) | 0600) != 0 &&
        errno != EPERM)
      fail_with_errno("set the permissions of", dataset.index_path());
    outwait_tick(source);
  });
  const std::string hidden = comm::broadcast(pending ? pending->path() : "");
  File others;
  comm::together([&] {
    if (!pending) others = File(hidden, O_WRONLY);
  });
  const File& file = pending ? pending->file() : others;

  BitmapIndex index;
  index.type = dataset.array->node->type();
  index.shape = dataset.array->node->shape();
  const Index size = write_chunks(dataset, file, index);
  comm::together([&] {
    if (others) others.sync();
  });
  comm::on_root([&] {
    if (source_of(dataset) != source) fail("'", dataset.path, "' has changed while it was being indexed");
    const IndexHeader header = make_header(index, source, size);
    file.write(&header, sizeof header, 0);
    file.write(index.entries.data(), std::ssize(index.entries) * sizeof(ChunkEntry), sizeof header);
    pending->commit();
  });
  return size;
}

}  // namespace

std::string Dataset::index_path() const {
  std::string escaped;
  for (const unsigned char c : name) {
    if (std::isalnum(c) != 0 || c == '_' || c == '-')
      escaped += static_cast<char>(c);
    else
      escaped += {'%', "0123456789ABCDEF"[c / 16], "0123456789ABCDEF"[c % 16]};
  }
  const std::filesystem::path file = path;
  std::string stem = file.filename().string() + "." + escaped;
  // File systems allow 255 bytes, and a pending file's name is longer than its target's.
  if (stem.size() > 200)
    stem = text(stem.substr(0, 180), '~', std::hex, checksum_of(stem.data(), std::ssize(stem)));
  return file.parent_path() / (stem + ".slope-index");
}

Dataset open_dataset(const std::string& path, const std::string& name) {
  DatasetInfo info;
  comm::together([&] {
    info = inspect_dataset(path, name);
    if (!info.decoded_type)
      fail("'", name, "' in '", path, "' holds ", info.type_name, ", but a query needs numbers");
  });
  return {path, info.name, detail::open(*info.decoded_type, path, name, {})};
}

Index store_index(const Dataset& dataset) {
  std::optional<PendingFile> pending;
  try {
    return write_index(dataset, pending);
  } catch (...) {
    pending.reset();  // an error that nobody catches would end the program without unwinding
    throw;
  }
}

BitmapIndexPtr load_index(const Dataset& dataset) {
  const std::string path = dataset.index_path();
  if (comm::min(access(path.c_str(), F_OK) == 0 ? 1 : 0) == 0) return nullptr;
  StoredIndex stored;
  std::string problem;
  try {
    File file(path, O_RDONLY | O_NONBLOCK);
    const Index size = file.size();
    stored = read_index(std::move(file));
    const Node& node = *dataset.array->node;
    if (stored.source != source_of(dataset) || stored.index->type != node.type() ||
        stored.index->shape != node.shape())
      problem = "stale (the data has changed since it was made)";
    else if (size <= verified_whole && comm::rank() == 0)
      verify_chunks(*stored.index);
  } catch (const NewerIndex& newer) {
    problem = text("from a newer release (", newer.what(), ")");
  } catch (const DamagedIndex& damage) {
    problem = text("damaged (", damage.what(), ")");
  } catch (const Error& error) {
    problem = text("unreadable (", error.what(), ")");
  }
  for (const std::string& anyones : comm::all_gather(problem)) {
    if (anyones.empty()) continue;
    warn_unused(dataset, anyones);
    return nullptr;
  }
  return stored.index;
}

void warn_of_damage(const Dataset& dataset) {
  const BitmapIndexPtr index = index_of(dataset.array);
  if (index && comm::max(index->damaged ? 1 : 0) == 1)
    warn_unused(dataset, "damaged (a part of it fails its checks)");
}

}  // namespace slope::detail::query
