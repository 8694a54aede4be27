#include "formats/hdf5/write/destination.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "comm/collective.hpp"
#include "core/lock.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "formats/hdf5/write/creation.hpp"
#include "formats/hdf5/write/draft.hpp"

namespace slope::detail::h5 {
namespace {

/// A smaller result is better left in the page cache, for whoever reads it next.
constexpr Index smallest_direct_dataset = 128 << 20, smallest_direct_write = 1 << 20;

/// Enough for every thread to be in the middle of many planes at once.
Index most_waiting_blocks() {
  return std::clamp<Index>(allowance(Use::decoded) / 4 / BlockWriter::block_bytes, 2,
                           64 * Index{settings().threads});
}

/// Finds a full disk before the work, and spares the file system from growing the file piece by piece.
void preallocate(const File& file, Index offset, Index bytes) {
  if (fallocate(file.descriptor(), 0, offset, bytes) == 0) return;
  if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)
    fail_with_errno("write " + bytes_text(bytes) + " to", file.path());
}

}  // namespace

FileDestination::FileDestination(const std::string& path) : file_(&opened_file_) {
  comm::together([&] {
    const LibraryLock lock;
    opened_file_ = File(path, O_RDWR | O_CREAT | O_EXCL);
    output_ = &own_output_.emplace(opened_file_, creation_properties(H5P_FILE_CREATE));
  });
  blocks_.emplace(*file_, most_waiting_blocks());
}

FileDestination::FileDestination(Output* output, const std::string& path, const std::string& scratch)
    : output_(output), shared_(comm::ranks() > 1) {
  comm::together([&] {
    if (output_ != nullptr) {
      file_ = &output_->bytes().file();
      scratch_ = output_->bytes().scratch();
      return;
    }
    file_ = &(opened_file_ = File(path, O_RDWR));
    if (scratch.empty()) return;
    scratch_ = &(opened_scratch_ = File(scratch, O_WRONLY));
    // Should rank 0 be killed, no other save may append to the file for as long as this rank does.
    if (!try_lock(opened_file_, Sharing::shared)) fail("'", path, "' is locked by another program");
  });
  blocks_.emplace(*file_, most_waiting_blocks());
}

void FileDestination::edit(const saving::Edit& body) {
  comm::together([&] {
    blocks_->flush();  // before HDF5 can give their room to anything else
    if (output_ != nullptr) output_->draft(body);
  });
}

Index FileDestination::reserve(const saving::OpenDataset* dataset, Index bytes) {
  Spot spot;
  edit([&](saving::Draft&) {
    if (bytes == 0 || dataset == nullptr) return;
    const haddr_t offset = H5Dget_offset(handle_of(dataset));
    if (offset == HADDR_UNDEF) raise("cannot find room for a dataset in '" + file_->path() + "'");
    spot = output_->bytes().place(static_cast<Index>(offset), bytes);
    preallocate(file_of(spot), spot.offset, bytes);
  });
  if (shared_) comm::broadcast(std::as_writable_bytes(std::span(&spot, 1)), 0);
  comm::together([&] {
    if (!direct_ && bytes >= smallest_direct_dataset) direct_ = DirectWriter::open(*file_);
  });
  spots_.push_back(spot);
  return std::ssize(spots_) - 1;
}

Index FileDestination::enrol(const saving::OpenDataset* dataset) {
  datasets_.push_back(handle_of(dataset));
  return std::ssize(datasets_) - 1;
}

void FileDestination::write(Index dataset, const View& cells, const Box& stored) {
  const Spot spot = spots_[dataset];
  if (spot.staged) return scratch_->write(cells, stored, spot.offset);
  const View in_file{nullptr, cells.type, cells.box, row_major_strides(stored.shape)};
  const auto offset_of = [&](Coords position) {
    for (int axis = 0; axis < stored.axes(); ++axis) position[axis] -= stored.start[axis];
    return spot.offset + flatten(position, stored.shape) * size_of(cells.type);
  };
  if (direct_ && in_file.is_dense() && cells.bytes() >= smallest_direct_write)
    return direct_->write(cells, offset_of(cells.box.start));
  for_each_run(cells.box, std::min(cells.dense_axes(), in_file.dense_axes()),
               [&](const Coords& position, Index count) {
                 blocks_->write(std::span(cells.at(position), count * size_of(cells.type)),
                                offset_of(position));
               });
}

void FileDestination::write_chunk(Index dataset, const Coords& start, std::span<const std::byte> bytes,
                                  std::span<const Range> changed) {
  const Request request{dataset, start, std::ssize(bytes), std::ssize(changed)};
  if (shared_) {
    Waiting chunk{request, {changed.begin(), changed.end()}, Buffer(request.bytes)};
    std::memcpy(chunk.bytes.data(), bytes.data(), bytes.size());
    const std::lock_guard lock(mutex_);
    waiting_.push_back(std::move(chunk));
    return;
  }
  Grant granted{};
  output_->edit([&](hid_t) { granted = grant(request, changed); });
  write_granted(granted, bytes, changed);
}

FileDestination::Grant FileDestination::grant(const Request& request, std::span<const Range> changed) {
  const hid_t dataset = datasets_[request.dataset];
  hsize_t stored = 0;
  // Asking for the size of a chunk that was never written is an error to HDF5.
  const bool in_part = !changed.empty() &&
                       H5Dget_chunk_storage_size(dataset, extents_of(request.start).data(), &stored) >= 0 &&
                       static_cast<Index>(stored) == request.bytes;
  const Index offset = output_->allocate_chunk(dataset, request.start, request.bytes);
  StagedFile& file = output_->bytes();
  if (!in_part) return {file.place(offset, request.bytes), false};
  if (!file.is_protected(offset)) return {{offset, false}, true};
  const Index first = file.stage(offset + changed[0].offset, changed[0].bytes);
  for (const Range& range : changed.subspan(1)) file.stage(offset + range.offset, range.bytes);
  return {{first, true}, true};
}

void FileDestination::write_granted(const Grant& grant, std::span<const std::byte> bytes,
                                    std::span<const Range> changed) {
  const Range all{0, std::ssize(bytes)};
  Index next = grant.spot.offset;
  for (const Range& range : grant.in_part ? changed : std::span(&all, 1)) {
    if (grant.spot.staged)
      scratch_->write(&bytes[range.offset], range.bytes, std::exchange(next, next + range.bytes));
    else
      blocks_->write(bytes.subspan(range.offset, range.bytes), grant.spot.offset + range.offset);
  }
}

void FileDestination::write_waiting() {
  if (!shared_) return;
  std::vector<Request> requests;
  std::vector<Range> ranges;
  for (const Waiting& chunk : waiting_) {
    requests.push_back(chunk.request);
    ranges.insert(ranges.end(), chunk.changed.begin(), chunk.changed.end());
  }
  const auto all_requests = comm::gather(comm::to_bytes(requests)),
             all_ranges = comm::gather(comm::to_bytes(ranges));
  std::vector<std::string> answers(comm::ranks());
  edit([&](saving::Draft&) {
    for (std::size_t rank = 0; rank < answers.size(); ++rank) {
      const auto theirs = comm::from_bytes<Range>(all_ranges[rank]);
      std::span<const Range> rest = theirs;
      std::vector<Grant> grants;
      for (const Request& request : comm::from_bytes<Request>(all_requests[rank])) {
        grants.push_back(grant(request, rest.first(request.ranges)));
        rest = rest.subspan(request.ranges);
      }
      answers[rank] = comm::to_bytes(grants);
    }
  });
  const auto grants = comm::from_bytes<Grant>(comm::all_to_all(std::move(answers))[0]);
  comm::together([&] {
    parallel_for(std::ssize(waiting_), [&](Index n, int) {
      const Waiting& chunk = waiting_[n];
      write_granted(grants[n], std::span(chunk.bytes.data(), chunk.request.bytes), chunk.changed);
    });
  });
  waiting_.clear();
}

void FileDestination::finish() {
  comm::together([&] {
    blocks_->flush();
    if (direct_) direct_->finish();
    direct_.reset();
    if (own_output_) {
      own_output_->close();
      opened_file_.resize(own_output_->end());
    }
    if (opened_file_) opened_file_.sync();
    // On a network file system, closing is what hands the bytes over.
    opened_file_.close();
    opened_scratch_.close();
    if (own_output_) sync_folder_of(opened_file_.path());
  });
}

}  // namespace slope::detail::h5
