/// Changes to one HDF5 file that take effect all at once or not at all, and one writer at a time.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/lock.hpp"
#include "core/pending_file.hpp"
#include "formats/hdf5/write/output.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::saving {

using Edit = std::function<void(hid_t file)>;
/// May run more than once, each time on the old state. It returns the large objects that it unlinked, still
/// open: new cells in their space would have to go through the journal.
using Removal = std::function<std::vector<h5::Id>(hid_t file)>;

/// Rank 0 holds the file, and every call is collective. Until the commit, readers see the old state.
class Transaction {
 public:
  /// Opens or creates the file, runs `body`, and commits. After an error the file is as it was.
  static void run(const std::string& path, const std::function<void(Transaction&)>& body);

  /// Runs `body` on rank 0, with the Lock held.
  void edit(const Edit& body);

  // One of the next two comes before any change.

  /// Goes on in a copy of the file, which lacks what `removal` takes out and all unused space.
  void rewrite(const Removal& removal);
  /// Goes on in the file itself, unless a copy is cheap beside the space that it wins: that which is unused
  /// already, and the `freed` bytes that `removal` takes out.
  void remove(Index freed, const Removal& removal);

  /// Null except on rank 0.
  Output* output() const { return output_.get(); }
  /// There too: the names under which other ranks open the output's file and its scratch file.
  std::string file_path() const;
  std::string scratch_path() const;

 private:
  explicit Transaction(std::string path) : path_(std::move(path)) {}
  void open();
  void lock_original(Sharing sharing) const;
  bool has_seal() const;
  void check_unchanged() const;
  void copy_original(const Removal& removal);
  void extend_original(const Removal& removal);
  void commit();
  void commit_in_place();
  void undo() noexcept;

  std::string path_;
  /// The new file, or the scratch file of the original. Either way, its lock keeps other saves waiting.
  std::unique_ptr<PendingFile> pending_;
  File original_;
  /// The target as this transaction found it.
  Stamp found_;
  /// Where the original ended, once it is being extended.
  std::optional<Index> old_end_;
  /// Random bytes that then lie there. Whoever else writes the file overwrites them or cuts them off, which
  /// the file's size and time could not show while this save changes both.
  std::string seal_;
  std::unique_ptr<Output> output_;
  std::vector<h5::Id> unlinked_;
};

}  // namespace slope::detail::saving
