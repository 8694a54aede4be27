// Removes versions. One that stays, and whose next goes, is recorded anew against the next that stays.
#include <algorithm>
#include <set>
#include <slope/detail/files.hpp>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "open/catalog.hpp"
#include "versions/damage.hpp"
#include "versions/version_writer.hpp"
#include "versions/versions.hpp"
#include "versions/views.hpp"
#include "write/parts.hpp"
#include "write/resized.hpp"

namespace slope::detail::saving {
namespace {

using saved::Change;
using saved::History;

/// A version that must be recorded anew.
struct Orphan {
  Index version, next;
  /// Of its whole chunks.
  Storage storage;
  /// False when the next has another type or other axes, and so has nothing to share.
  bool is_comparable;
  /// The most that any step up to the next does to each chunk.
  std::vector<Change> changes;
};

Orphan make_orphan(const Tree& file, const History& history, const saved::Step& own, Index next) {
  const Type type = type_of_version(file, history, own.version);
  const StoredDataset later = file.examine(history.dataset(next));
  const std::optional<Storage> latest = file.chunked_storage(history.name);
  Orphan orphan{own.version,
                next,
                {type, own.grid.shape, own.grid.chunk, latest ? latest->gzip_level : 0, Scalar{type}, true},
                later.type == type && std::ssize(later.shape) == own.grid.shape.axes(),
                own.changes};
  for (Index position = history.position_of(own.version) + 1; history.at(position) != next; ++position) {
    const saved::Step step = history.step(file, history.at(position));
    if (step.grid.chunk != own.grid.chunk) std::ranges::fill(orphan.changes, Change::whole);
    for (Index n = 0; step.grid.chunk == own.grid.chunk && n < std::ssize(step.changes); ++n)
      if (step.changes[n] != Change::none)
        own.grid.for_each_in(step.grid.box(n), [&](Index chunk) {
          if (orphan.changes[chunk] != Change::whole) orphan.changes[chunk] = step.changes[n];
        });
  }
  if (!orphan.is_comparable) std::ranges::fill(orphan.changes, Change::whole);
  return orphan;
}

class Pruning {
 public:
  /// Every rank reads the history for itself. The transaction's lock keeps it from changing.
  Pruning(const std::string& path, const std::string& name, const std::set<Index>& doomed) : doomed_(doomed) {
    const LibraryLock lock;
    const ContainerPtr container = open_container(path);
    const Tree& file = container->tree();
    const std::optional<History> found = History::find(file, path, name);
    if (!found) fail("'", name, "' in '", path, "' has no older versions");
    kept_ = history_ = *found;
    for (const Index version : doomed)
      if (history_.position_of(version) == std::ssize(history_.older))
        fail("version ", version, " of '", name, "' in '", path, "' is the latest, and cannot be pruned");
    std::erase_if(kept_.older, [&](Index version) { return doomed.contains(version); });
    for (Index position = 0; position < std::ssize(kept_.older); ++position) {
      const Index version = kept_.at(position), next = kept_.at(position + 1);
      if (history_.at(history_.position_of(version) + 1) == next) continue;
      if (const saved::Step step = history_.step(file, version); !step.is_full())
        orphans_.push_back(make_orphan(file, history_, step, next));
    }
  }

  void run(Transaction& transaction, PartsAtStake& stake) const {
    const auto checksums = current_checksums(history_.path, history_.name, history_.type, history_.grid);
    transaction.edit([&](Draft& file) {
      for (const Index version : doomed_) stake.add(parts_of(file, history_.dataset(version)));
    });
    transaction.rewrite([&](Draft& file) {
      mark_spoiled(file, history_, checksums);
      remove(file);
    });
    const DestinationPtr destination = transaction.destination();
    for (const Orphan& orphan : orphans_) record_anew(*destination, orphan);
    destination->finish();
    transaction.edit([&](Draft& file) {
      for (Index position = 0; position < std::ssize(kept_.older); ++position)
        rebuild_view(file, kept_, position);
    });
  }

 private:
  void remove(Draft& file) const {
    for (const Index version : doomed_) {
      file.unlink(history_.dataset(version));
      file.unlink(history_.group(version));
    }
    for (const Orphan& orphan : orphans_) {
      const std::string record = history_.group(orphan.version);
      for (const std::string& name : file.datasets(record)) file.unlink(child_of(record, name));
    }
    // Their mappings are about to be replaced, and would leave a hole in the new file.
    for (const Index version : kept_.older) {
      if (history_.step(file, version).is_full()) continue;
      const std::string view = history_.dataset(version);
      link_stand_in(file, view, view, type_of_version(file, history_, version));
    }
  }

  /// Both versions are read from the old file, which is whole until the commit.
  void record_anew(Destination& destination, const Orphan& orphan) const {
    const Storage& storage = orphan.storage;
    const auto read = [&](Index version) {
      return open(storage.type, history_.path, history_.dataset(version), {.raw = true});
    };
    const Handle old = read(orphan.version), next = orphan.is_comparable ? read(orphan.next) : old;
    const Coords origin = Coords::all(storage.shape.axes(), 0);
    const Coords common = orphan.is_comparable ? overlap(storage.shape, next->node->shape()) : origin;

    // A chunk that was kept whole stays so, or the deltas before and after it would pile up.
    std::vector<std::uint8_t> depths;
    std::vector<bool> suspects;
    const bool is_late = history_.position_of(orphan.version) >= versions_with_deltas;
    for (const Change change : orphan.changes) {
      depths.push_back(change == Change::whole || is_late ? deepest_delta : 0);
      suspects.push_back(change != Change::none);
    }
    DatasetPtr chunks;
    destination.edit([&](Draft& file) { chunks = file.create(storage); });
    Workspaces workspaces;
    Recorder recorder({orphan.version, {storage.shape, storage.chunk}, common, {}}, Versions::delta,
                      std::move(depths), ChunkWriter(destination, workspaces, chunks.get(), storage, origin));
    VersionWriter writer({.grid = {common, storage.chunk},
                          .recorder = &recorder,
                          .old_shape = storage.shape,
                          .suspects = suspects},
                         workspaces);
    Pass pass({resized(next, storage.shape), old},
              {.title = "prune " + history_.path, .granule = storage.chunk, .writes_file = true});
    run_writers(pass, {&writer}, &destination, size_of(storage.type));
    const Record record = recorder.collect();
    destination.edit([&](Draft& file) {
      write_record(file, kept_, record, storage.type, *chunks);
      chunks->close("cannot write '" + history_.path + "'");
    });
  }

  std::set<Index> doomed_;
  History history_, kept_;
  std::vector<Orphan> orphans_;
};

}  // namespace

void prune(const std::string& given_path, const std::string& given_name, const std::vector<Index>& versions) {
  std::string path, name;
  comm::together([&] {
    inspect_dataset(given_path, given_name);  // which has the best words for a file or name that is wrong
    const LibraryLock lock;
    if (saved::file_holding(given_path, given_name) != given_path)
      fail("'", given_name, "' in '", given_path, "' is partitioned, and so has no older versions");
    const auto [container, found] = saved::history_of(open_container(given_path), given_name);
    path = container->file()->name();
    name = found;
  });
  PartsAtStake::during(path, [&](PartsAtStake& stake) {
    saver_of(path).transact(path, [&](Transaction& transaction) {
      std::optional<Pruning> pruning;
      comm::together(
          [&] { pruning.emplace(path, plain_name(name), std::set(versions.begin(), versions.end())); });
      pruning->run(transaction, stake);
    });
  });
}

}  // namespace slope::detail::saving
