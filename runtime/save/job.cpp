#include "save/job.hpp"

#include <atomic>

#include "versions/damage.hpp"
#include "write/resized.hpp"

namespace slope::detail::saving {
namespace {

/// Stops computing at the first difference.
class FirstDifference final : public Sink {
 public:
  void take(const Piece& piece) override {
    if (!same_cells(piece.views[0], piece.views[1])) found = true;
  }
  bool take_constant(const Box&, std::span<const Scalar> values, int) override {
    if (values[0] != values[1]) found = true;
    return true;
  }
  bool wants(const Box&) override { return !found; }

  std::atomic<bool> found = false;
};

}  // namespace

Job::Job(Transaction& transaction, const std::string& path, const std::vector<NamedArray>& arrays,
         std::size_t n, const SaveOptions& options)
    : array_(arrays[n]) {
  transaction.edit([&](Draft& file) {
    decision_ = decide(file, path, arrays, n, options);
    history_ = history_for(file, path, name(), decision_);
  });
  static_assert(std::is_trivially_copyable_v<Decision>);
  comm::broadcast(std::as_writable_bytes(std::span(&decision_, 1)), 0);
  const Storage& storage = decision_.storage;
  comm::together([&] { Workspaces::check_room(storage, decision_.fate == Fate::compared); });
  is_in_parts_ = options.layout != Layout::single && !storage.shape.empty() && storage.shape.product() > 0;

  if (decision_.fate == Fate::compared) old_ = open(storage.type, path, name(), {.raw = true});
  if (decision_.fate == Fate::compared && decision_.method == Versions::full) compare_for_full_copy();
  if (decision_.is_shared && !checks_in_pass())
    found_checksums_ = current_checksums(path, name(), decision_.saved_type, decision_.saved_grid);
}

/// Identical cells are not stored again, whatever the method.
void Job::compare_for_full_copy() {
  FirstDifference difference;
  difference.found = decision_.old_shape != decision_.storage.shape;
  if (!difference.found) Pass(pass_arrays(), {.title = "compare " + name()}).run(difference);
  if (comm::max(difference.found ? 1 : 0) == 0) return;
  decision_.fate = Fate::kept_whole;
  decision_.in_place = false;
  decision_.freed = 0;
  decision_.storage.fill = array().node->profile().background;
  old_ = nullptr;
}

/// The pass reads the old cells anyway, and can take their checksums if it cuts them as they were cut before.
bool Job::checks_in_pass() const {
  return old_ && decision_.saved_type == decision_.storage.type &&
         decision_.saved_grid == ChunkGrid{decision_.old_shape, decision_.storage.chunk};
}

Coords Job::pass_shape() const {
  return old_ ? covering(decision_.old_shape, decision_.storage.shape) : decision_.storage.shape;
}

std::vector<Handle> Job::pass_arrays() const {
  if (!old_) return {array_.array};
  return {resized(array_.array, pass_shape()), resized(old_, pass_shape())};
}

Writer& Job::start(Destination& destination, Workspaces& workspaces, const Box& stored) {
  Storage storage = decision_.storage;
  // HDF5 wants no chunk larger than a dataset of fixed size. A share that small is at the rim, and is one
  // chunk.
  if (is_in_parts_ && storage.is_chunked() && !stored.empty())
    storage.chunk = overlap(storage.chunk, stored.shape);
  storage.shape = stored.shape;
  destination.edit([&](Draft& file) {
    if (is_in_parts_ && stored.empty()) return;
    dataset_ = decision_.in_place ? file.open(name()) : file.create(storage);
  });
  if (decision_.method != Versions::none && storage.is_chunked())
    return start_with_history(destination, workspaces);
  plain_writer_ = make_writer(destination, workspaces, dataset_.get(), storage, stored);
  return *plain_writer_;
}

Writer& Job::start_with_history(Destination& destination, Workspaces& workspaces) {
  const Storage& storage = decision_.storage;
  const Coords origin = Coords::all(storage.shape.axes(), 0);
  latest_ = std::make_unique<ChunkWriter>(destination, workspaces, dataset_.get(), storage, origin);
  if (old_) {
    const ChunkGrid grid{decision_.old_shape, storage.chunk};
    const Storage kept{
        storage.type, grid.shape, grid.chunk, storage.gzip_level, old_->node->profile().background, true};
    destination.edit([&](Draft& file) {
      outcome_.old_chunks = file.create(kept);
      outcome_.depths = read_depths(file, history_, grid);
    });
    recorder_ = std::make_unique<Recorder>(
        saved::Step{0, grid, overlap(grid.shape, storage.shape), {}}, decision_.method,
        comm::from_bytes<std::uint8_t>(comm::broadcast(comm::to_bytes(outcome_.depths))),
        ChunkWriter(destination, workspaces, outcome_.old_chunks.get(), kept, origin));
  }
  version_writer_ = std::make_unique<VersionWriter>(VersionWriter::Parts{{storage.shape, storage.chunk},
                                                                         latest_.get(),
                                                                         decision_.in_place,
                                                                         recorder_.get(),
                                                                         decision_.old_shape},
                                                    workspaces);
  return *version_writer_;
}

void Job::finish(Destination& destination) {
  if (version_writer_) outcome_.checksums = version_writer_->new_checksums();
  if (recorder_) outcome_.record = recorder_->collect();
  if (decision_.is_shared && checks_in_pass()) found_checksums_ = version_writer_->old_checksums();
  destination.edit([&](Draft& file) {
    if (dataset_ && !decision_.in_place) file.link(name(), *dataset_);
    if (decision_.is_shared) mark_spoiled(file, history_, found_checksums_);
    if (decision_.method != Versions::none) extend_history(file, history_, decision_, outcome_);
    for (OpenDataset* dataset : {dataset_.get(), outcome_.old_chunks.get()})
      if (dataset != nullptr) dataset->close("cannot write '" + name() + "'");
  });
}

}  // namespace slope::detail::saving
