#include "storage/files/journal.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <chrono>
#include <filesystem>
#include <thread>

#include "core/lock.hpp"
#include "core/memory.hpp"
#include "core/pending_file.hpp"
#include "core/text.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::saved {
namespace {

static_assert(std::endian::native == std::endian::little, "the journal's numbers are little-endian");

constexpr std::string_view interrupted_mark = "\211SLOPE!\n";
constexpr Index block_bytes = 1 << 20;

/// The last bytes of the file. Before it lie the patches' bytes, and then their table.
struct Trailer {
  Index patches = 0, final_size = 0;
  /// Of the table and the two numbers above.
  std::uint64_t checksum = 0;
  Index format = current_format;
};

Index bytes_of(const std::vector<Patch>& patches) { return std::ssize(patches) * Index{sizeof(Patch)}; }

std::uint64_t checksum(const std::vector<Patch>& table, Index final_size) {
  return XXH3_64bits_withSeed(table.data(), bytes_of(table), final_size);
}

[[noreturn]] void fail_damaged(const File& file) {
  fail("'", file.path(),
       "' holds an interrupted save that cannot be finished, because its end was cut off or ",
       "changed afterwards; restore the file from a copy");
}

}  // namespace

std::optional<Signature> find_signature(const File& file) {
  const Index size = file.size();
  for (Index offset = 0; offset + signature_bytes <= size; offset = std::max<Index>(512, 2 * offset)) {
    std::string mark(signature_bytes, '\0');
    file.read(mark.data(), signature_bytes, offset);
    if (mark == hdf5_mark || mark == interrupted_mark) return Signature{offset, mark == interrupted_mark};
  }
  return std::nullopt;
}

void copy_bytes(const File& from, Index source, const File& to, Index target, Index bytes) {
  const Buffer buffer(std::min(bytes, block_bytes));
  for (Index done = 0; done < bytes; done += block_bytes) {
    const Index count = std::min(block_bytes, bytes - done);
    from.read(buffer.data(), count, source + done);
    to.write(buffer.data(), count, target + done);
  }
}

void write_journal(const File& file, const std::vector<Patch>& patches, const File& source,
                   Index final_size) {
  const Index start =
      std::max({file.size(), final_size, patches.empty() ? 0 : patches.back().target + patches.back().bytes});
  // The source is copied whole, which costs one sequential pass however small the patches are.
  Index bytes = 0;
  std::vector<Patch> table = patches;
  for (Patch& patch : table) {
    bytes = std::max(bytes, patch.source + patch.bytes);
    patch.source += start;
  }
  copy_bytes(source, 0, file, start, bytes);
  file.write(table.data(), bytes_of(table), start + bytes);
  const Trailer trailer{std::ssize(table), final_size, checksum(table, final_size)};
  file.write(&trailer, sizeof trailer, start + bytes + bytes_of(table));
  file.sync();
}

void commit_journal(const File& file, Index signature) {
  file.write(interrupted_mark.data(), signature_bytes, signature);
}

void apply_journal(const File& file, Index signature) {
  Trailer trailer;
  const Index table_end = file.size() - Index{sizeof trailer};
  if (table_end < 0) fail_damaged(file);
  file.read(&trailer, sizeof trailer, table_end);
  if (trailer.patches < 0 || trailer.patches > table_end / Index{sizeof(Patch)}) fail_damaged(file);
  std::vector<Patch> table(trailer.patches);
  file.read(table.data(), bytes_of(table), table_end - bytes_of(table));
  if (checksum(table, trailer.final_size) != trailer.checksum) fail_damaged(file);
  check_format_number(trailer.format, file.path());
  // The patches' bytes lie before the table, and all that they change lies before them.
  const Index table_start = table_end - bytes_of(table);
  const auto is_sound = [&](const Patch& patch) {
    return patch.source >= 0 && patch.source <= table_start && patch.bytes >= 0 &&
           patch.bytes <= table_start - patch.source && patch.target >= 0 &&
           patch.target <= patch.source - patch.bytes;
  };
  if (trailer.final_size < signature + signature_bytes || trailer.final_size > table_start ||
      !std::ranges::all_of(table, is_sound))
    fail_damaged(file);

  // Each step must be durable before the next starts, or a power cut could reorder them.
  file.sync();
  for (const Patch& patch : table) copy_bytes(file, patch.source, file, patch.target, patch.bytes);
  file.sync();
  file.write(hdf5_mark.data(), signature_bytes, signature);
  file.sync();
  file.resize(trailer.final_size);
}

bool recover(const std::string& path) {
  // Whatever keeps the file from being opened is for the caller to report.
  const File file = File::adopt(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC), path);
  std::error_code error;
  if (!file || !std::filesystem::is_regular_file(path, error)) return false;
  const auto interrupted_at = [&]() -> std::optional<Index> {
    const auto signature = find_signature(file);
    return signature && signature->interrupted ? std::optional(signature->offset) : std::nullopt;
  };
  // The holder of the lease or the lock is the save itself, still running, or another that is finishing it.
  for (; interrupted_at(); std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
    const File writable = File::adopt(::open(path.c_str(), O_RDWR | O_CLOEXEC), path);
    // Without the right to make a lease, the lock must do.
    const std::string leased = lease_path(path);
    const Holder holder = holder_of(leased);
    if (holder == Holder::running) continue;
    std::unique_ptr<Lease> lease;
    if (writable && holder != Holder::this_process &&
        access(std::filesystem::path(leased).parent_path().c_str(), W_OK) == 0 &&
        !(lease = Lease::attempt(leased)))
      continue;
    if (!writable && try_lock(file, Sharing::shared) && interrupted_at())
      fail("'", path, "' holds an interrupted save; run 'slope repair' on it as a user who may write it");
    if (!writable || !try_lock(writable, Sharing::exclusive)) continue;
    const auto signature = interrupted_at();
    if (signature) apply_journal(writable, *signature);
    return signature.has_value();
  }
  return false;
}

}  // namespace slope::detail::saved
