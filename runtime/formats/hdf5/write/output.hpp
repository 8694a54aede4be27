/// An HDF5 file that is being written, through Slope's file driver. HDF5 keeps the books, and only
/// says where cells belong, so that any thread of any rank can write them there.
#pragma once

#include <functional>
#include <memory>

#include "formats/hdf5/library/calls.hpp"
#include "formats/writing.hpp"
#include "storage/files/staged_file.hpp"

namespace slope::detail::h5 {

/// The files must outlive it. The caller holds the LibraryLock, which `edit` takes.
class Output {
 public:
  /// A new HDF5 file in the empty `file`, with these creation properties.
  Output(const File& file, hid_t properties);
  /// The HDF5 file in `file`, with all changes kept aside in `scratch`.
  Output(const File& file, const File& scratch);
  Output(const Output&) = delete;
  ~Output();

  StagedFile& bytes();
  /// The size that HDF5 takes the file to have.
  Index end() const;

  /// Runs `body` with the LibraryLock held. When the system refused a read or write, that is the error.
  void edit(const std::function<void(hid_t file)>& body);
  void draft(const saving::Edit& body);
  /// Closes what drafts have removed. Until then HDF5 gives its space to nothing else, where new cells would
  /// have to go through the journal.
  void release_removed();
  /// Has HDF5 make room for the chunk at `start`, and returns its offset. Nothing is written there.
  Index allocate_chunk(hid_t dataset, const Coords& start, Index size);
  /// Keeps at least `bytes` bytes at the end from HDF5, which never learns of them.
  void set_aside(Index bytes);
  /// Writes out all that HDF5 still holds.
  void close();

 private:
  struct State;
  void open(const std::function<hid_t(const char* path, hid_t access)>& make);

  std::shared_ptr<State> state_;
  Id handle_;
  std::vector<Id> removed_;
};

}  // namespace slope::detail::h5
