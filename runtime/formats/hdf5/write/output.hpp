/// An HDF5 file that is being written, through a file driver of Slope's own. HDF5 keeps the books, and only
/// says where cells belong, so that any thread of any rank can write them there.
#pragma once

#include <functional>
#include <memory>

#include "formats/hdf5/library/calls.hpp"
#include "storage/files/staged_file.hpp"

namespace slope::detail::saving {

/// The files must outlive it. The caller holds the Lock, which `edit` takes.
class Output {
 public:
  /// A new HDF5 file in the empty `file`, with these creation properties.
  Output(const File& file, hid_t properties);
  /// The HDF5 file in `file`, with all changes kept aside in `scratch`.
  Output(const File& file, const File& scratch);
  Output(const Output&) = delete;
  ~Output();

  hid_t handle() const { return handle_; }
  StagedFile& bytes();
  /// The size that HDF5 takes the file to have.
  Index end() const;

  /// Runs `body` with the Lock held. When the system refused a read or write, that is the error.
  void edit(const std::function<void(hid_t file)>& body);
  /// Has HDF5 make room for the chunk at `start`, and returns its offset. Nothing is written there.
  Index allocate_chunk(hid_t dataset, const Coords& start, Index size);
  /// Keeps at least `bytes` bytes at the end from HDF5, which never learns of them.
  void set_aside(Index bytes);
  /// Writes out all that HDF5 still holds.
  void close();

  struct State;

 private:
  std::unique_ptr<State> state_;
  h5::Id handle_;
};

}  // namespace slope::detail::saving
