#include "formats/hdf5/write/transaction.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <filesystem>
#include <thread>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "formats/hdf5/library/attribute_numbers.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/write/copy_file.hpp"
#include "formats/hdf5/write/creation.hpp"
#include "formats/hdf5/write/destination.hpp"
#include "storage/files/input_file.hpp"
#include "storage/files/journal.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

using saving::Edit;
namespace fs = std::filesystem;

/// Of the root group. HDF5 forgets a file's free space when it closes it, so Slope adds it up here.
constexpr const char* unused_attribute = "slope_unused_bytes";
/// Copying this much takes about as long as the syncs of a journal.
constexpr Index cheap_to_copy = 16 << 20;

/// Makes a limit on file size an error like a full disk, where it would kill the program.
class SizeLimitAsError {
 public:
  SizeLimitAsError() {
    struct sigaction now{};
    was_default_ = sigaction(SIGXFSZ, nullptr, &now) == 0 && now.sa_handler == SIG_DFL;
    if (was_default_) std::signal(SIGXFSZ, SIG_IGN);
  }
  SizeLimitAsError(const SizeLimitAsError&) = delete;
  ~SizeLimitAsError() {
    if (was_default_) std::signal(SIGXFSZ, SIG_DFL);
  }

 private:
  bool was_default_;
};

Index signature_of(const File& file) {
  if (const auto signature = saved::find_signature(file)) return signature->offset;
  if (Candidate candidate(file.path()); const Format* other = find_format(candidate))
    fail("'", file.path(), "' is a ", other->name(),
         " file, and Slope writes only HDF5 and netCDF-4; save to ",
         "another file, or convert this one with 'nccopy -k nc4'");
  fail("'", file.path(), "' exists and is not an HDF5 file; remove it, or save to another file");
}

[[noreturn]] void fail_changed(const std::string& path) {
  fail("another program changed '", path, "' during the save, which is therefore given up; run it again");
}

Index unused_bytes(hid_t file) { return read_integer(open_object(file, "/"), unused_attribute, 0); }

/// Saves through two names of one file would not meet at the pending file.
void exclude_other_names(const File& file) {
  struct stat status{};
  if (fstat(file.descriptor(), &status) != 0) fail_with_errno("examine", file.path());
  struct flock first_byte{};
  first_byte.l_type = F_WRLCK;
  first_byte.l_len = 1;
  if (status.st_nlink > 1 && fcntl(file.descriptor(), F_OFD_SETLK, &first_byte) != 0 && errno == EAGAIN)
    fail("'", file.path(), "' is locked by another save, under another name; try again when that is done");
}

}  // namespace

void FileTransaction::run(const std::string& path, const std::function<void(Transaction&)>& body) {
  const SizeLimitAsError size_limit;
  FileTransaction transaction(path);
  std::optional<OwnSave> own;
  try {
    comm::on_root([&] {
      transaction.pending_ = std::make_unique<PendingFile>(path);
      saved::recover(path);
    });
    comm::together([&] { own.emplace(path); });
    comm::on_root([&] { transaction.open(); });
    body(transaction);
    comm::on_root([&] { transaction.commit(); });
  } catch (...) {
    // Not left to destructors, since an exception that nobody catches runs none.
    transaction.undo();
    comm::barrier();
    throw;
  }
  // Once the next writer may start, a change to the file is no longer this program's own.
  own.reset();
  comm::barrier();
}

void FileTransaction::open() {
  const LibraryLock lock;
  std::error_code error;
  if (fs::exists(pending_->target(), error)) original_ = File(path_, O_RDWR);
  if (original_) {
    lock_original(Sharing::shared);
    found_ = stamp_of(pending_->target());
  }
  // An empty file is what `mktemp` gives.
  if (!original_ || original_.size() == 0) {
    output_ = std::make_unique<Output>(pending_->file(), creation_properties(H5P_FILE_CREATE));
    return;
  }
  signature_of(original_);
  exclude_other_names(original_);
  output_ = std::make_unique<Output>(original_, pending_->file());
}

void FileTransaction::lock_original(Sharing sharing) const {
  // Whoever only looks at the file is gone in a moment.
  for (int attempt = 0; !try_lock(original_, sharing); ++attempt) {
    if (attempt == 100)
      fail("'", path_, "' is locked by another program that has it open",
           sharing == Sharing::shared ? " for writing" : "", "; close it there, or save to another file");
    if (sharing == Sharing::exclusive)
      try_lock(original_, Sharing::shared);  // a change of lock that fails drops the old one
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
}

bool FileTransaction::has_seal() const {
  std::string found(seal_.size(), '\0');
  return pread(original_.descriptor(), found.data(), found.size(), *old_end_) == std::ssize(found) &&
         found == seal_;
}

/// Locks do not reach every writer on every file system.
void FileTransaction::check_unchanged() const {
  pending_->check_held();
  if (original_ && !is_still_named(original_, pending_->target())) fail_changed(path_);
  if (old_end_ ? !has_seal() : stamp_of(pending_->target()) != found_) fail_changed(path_);
}

void FileTransaction::edit(const Edit& body) {
  comm::on_root([&] { output_->draft(body); });
}

void FileTransaction::rewrite(const Edit& removal) {
  comm::on_root([&] { copy_original(removal); });
}

void FileTransaction::remove(Index freed, const Edit& removal) {
  comm::on_root([&] {
    if (output_->bytes().scratch() == nullptr) return;
    // A writer that wakes up then appends to a file that has lost its name.
    if (pending_->follows_silence()) return copy_original(removal);
    Index won = freed;
    output_->edit([&](hid_t file) { won += unused_bytes(file); });
    // Each byte that is copied is paid for by half a byte that was written before, and is now dropped.
    if (output_->end() - won > std::max(2 * won, freed > 0 ? cheap_to_copy : 0))
      return extend_original(removal);
    try {
      copy_original(removal);
    } catch (const Error& error) {
      warn(text("'", path_, "' keeps its unused space, because it could not be rewritten: ", error.what()));
      // The disk may have no room for a copy, or HDF5 no way to copy some object. Extending needs neither.
      const LibraryLock lock;
      output_.reset();
      pending_->file().resize(0);
      output_ = std::make_unique<Output>(original_, pending_->file());
      extend_original(removal);
    }
  });
}

void FileTransaction::copy_original(const Edit& removal) {
  const LibraryLock lock;
  output_.reset();
  pending_->file().resize(0);
  const File scratch = File::nameless(fs::path(pending_->path()).parent_path());
  Output source(original_, scratch);
  source.draft(removal);
  source.edit([&](hid_t from) {
    source.release_removed();
    remove_attribute(open_object(from, "/"), unused_attribute);
    output_ = std::make_unique<Output>(pending_->file(), properties_for_copy(from));
    output_->edit([&](hid_t to) { copy_contents(from, to); });
  });
  saved::copy_bytes(original_, 0, pending_->file(), 0, signature_of(original_));  // the user block
}

void FileTransaction::extend_original(const Edit& removal) {
  // The commit will need readers gone. It is better to hear that before the work than after.
  lock_original(Sharing::exclusive);
  lock_original(Sharing::shared);
  check_unchanged();
  const Index end = output_->end();
  if (original_.size() > end) original_.resize(end);  // what a killed save left
  seal_ = saved::new_token();
  output_->set_aside(std::ssize(seal_));
  try {
    original_.write(seal_.data(), std::ssize(seal_), end);
  } catch (const Error&) {
    original_.resize(end);
    throw;
  }
  old_end_ = end;
  // In a file that keeps track of its free space, HDF5 may take the seal's bytes all the same.
  output_->bytes().protect_only(end + std::ssize(seal_));
  output_->draft(removal);
}

saving::DestinationPtr FileTransaction::destination() {
  const std::string path = comm::broadcast(!output_ ? "" : old_end_ ? pending_->target() : pending_->path());
  return std::make_unique<FileDestination>(output_.get(), path,
                                           comm::broadcast(old_end_ ? pending_->path() : ""));
}

bool FileTransaction::trim() {
  const bool has_tail = output_ && output_->bytes().scratch() != nullptr && original_.size() > output_->end();
  comm::on_root([&] {
    if (has_tail) original_.resize(output_->end());
  });
  return has_tail;
}

void FileTransaction::commit() {
  if (old_end_) return commit_in_place();
  if (output_->bytes().scratch() != nullptr) return;  // the body only looked
  output_->close();
  pending_->file().resize(output_->end());
  pending_->commit([&] { check_unchanged(); });
}

void FileTransaction::commit_in_place() {
  check_unchanged();
  output_->edit([&](hid_t file) {
    output_->release_removed();
    keep_attribute_numbers(open_object(file, "/"));
    // One block of HDF5's heaps is left partly filled by each save, and is not counted as free.
    const Index lost = check(H5Fget_freespace(file), "cannot measure free space") + 2048;
    write_attribute(open_object(file, "/"),
                    Attribute(unused_attribute, static_cast<double>(unused_bytes(file) + lost)));
  });
  output_->close();
  const Index signature = signature_of(original_);
  output_->bytes().forget(signature, saved::signature_bytes);
  saved::write_journal(original_, output_->bytes().patches(), pending_->file(), output_->end());
  const Index size = original_.size();
  lock_original(Sharing::exclusive);
  check_unchanged();
  old_end_.reset();  // from here on, the file's end must not be cut off
  if (original_.size() != size) fail_changed(path_);
  saved::commit_journal(original_, signature);
  try {
    saved::apply_journal(original_, signature);
  } catch (const Error& error) {
    fail(error.what(), "; the save is complete in the file's journal, and 'slope repair' finishes it");
  }
  unlock(original_);  // closing the file does the same a little later
}

void FileTransaction::undo() noexcept {
  output_.reset();
  // HDF5 never looks past the old end, so the file is sound even if this fails. Without the seal,
  // what lies there is another program's.
  if (old_end_ && has_seal()) [[maybe_unused]]
    const int failed = ftruncate(original_.descriptor(), *old_end_);
  original_ = {};
  pending_.reset();
}

}  // namespace slope::detail::h5
