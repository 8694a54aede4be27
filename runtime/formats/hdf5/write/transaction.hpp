/// Changes to one HDF5 file that take effect all at once or not at all, and one writer at a time.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/lock.hpp"
#include "core/pending_file.hpp"
#include "formats/hdf5/write/output.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::h5 {

class FileTransaction final : public saving::Transaction {
 public:
  /// As `Saver::transact`.
  static void run(const std::string& path, const std::function<void(Transaction&)>& body);

  void edit(const saving::Edit& body) override;
  void rewrite(const saving::Edit& removal) override;
  void remove(Index freed, const saving::Edit& removal) override;
  saving::DestinationPtr destination() override;
  bool trim() override;

 private:
  explicit FileTransaction(std::string path) : path_(std::move(path)) {}
  void open();
  void lock_original(Sharing sharing) const;
  bool has_seal() const;
  void check_unchanged() const;
  void copy_original(const saving::Edit& removal);
  void extend_original(const saving::Edit& removal);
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
};

}  // namespace slope::detail::h5
