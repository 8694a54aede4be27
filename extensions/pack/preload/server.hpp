/// Decides which of a program's files and reads come from the pack.
#pragma once

#include <set>

#include "pack/preload/library.hpp"
#include "pack/tiers/originals.hpp"

namespace slope::detail::pack {

/// The arguments of H5Dread.
struct ReadCall {
  hid_t dataset, memory_type, memory_space, file_space, transfer;
  void* buffer;
};

/// Each call gives nothing when the program's own should go through, and otherwise what that would return.
class Server {
 public:
  explicit Server(const std::string& pack_path) : originals_(pack_path) {}

  std::optional<hid_t> open(Library& library, const char* name, unsigned flags, hid_t access);

  /// The driver would decompress the original's chunks; this reads the array from where the plan put it.
  std::optional<herr_t> read(Library& library, const ReadCall& call) noexcept;

  /// Whether the file is gone, and would be served.
  bool stands_in_for(const char* name);

  /// The file is never served again: HDF5 may hold changes to it that have not reached the disk.
  void note_write(const char* name);

 private:
  std::optional<herr_t> read_copy(Library& library, const ReadCall& call, const CopyRecord& copy);
  bool was_written(const char* name);
  void use_image(Library& library, hid_t access, Index source);

  Originals originals_;
  std::atomic<bool> any_copies_ = false;
  std::atomic_flag warned_;
  std::mutex mutex_;
  std::set<std::string> written_;
};

}  // namespace slope::detail::pack
