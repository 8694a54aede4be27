#include "pack/tiers/originals.hpp"

#include <lz4.h>

#include <algorithm>
#include <filesystem>

namespace slope::detail::pack {

namespace fs = std::filesystem;

std::string resolved_path(const std::string& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error), resolved = fs::weakly_canonical(absolute, error);
  return error ? absolute : resolved;
}

std::string written_path(const std::string& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  // Only the file system knows where `..` leads after a link.
  return std::ranges::find(absolute, "..") == absolute.end() ? absolute.lexically_normal().string()
                                                             : resolved_path(path);
}

Originals::Originals(const std::string& pack_path)
    : pack_(pack_path),
      table_(read_sources(pack_.file(), pack_.header(), pack_.table())),
      cache_(default_cache_bytes) {}

std::optional<Originals::Match> Originals::match(const std::string& path) const {
  std::optional<Index> source = table_.find(written_path(path));
  if (!source) source = table_.find(resolved_path(path));
  if (!source) return std::nullopt;
  const std::optional<Fingerprint> now = fingerprint_of(path);
  if (now && *now != table_.sources[*source].fingerprint) return std::nullopt;
  return Match{*source, !now};
}

std::optional<CopyRecord> Originals::copy_at(Index source, Index address) const {
  const auto copies = part_of(table_.copies, table_.sources[source].copies);
  const auto found = std::ranges::lower_bound(copies, address, {}, &CopyRecord::address);
  if (found == copies.end() || found->address != address) return std::nullopt;
  return *found;
}

void Originals::read(Index source, Index offset, std::span<char> target, bool with_arrays) {
  const SourceRecord& record = table_.sources[source];
  const auto extents = part_of(table_.extents, record.extents);
  const auto take = [&](Index until) {
    const std::span<char> piece = target.first(std::min(until - offset, std::ssize(target)));
    target = target.subspan(piece.size());
    offset += std::ssize(piece);
    return piece;
  };
  while (!target.empty() && offset < record.fingerprint.bytes) {
    const auto next = std::ranges::upper_bound(extents, offset, {}, &ExtentRecord::source_offset);
    Index gap_start = 0, gap_residue = record.residue;
    if (next != extents.begin()) {
      const ExtentRecord& extent = next[-1];
      const Index bytes = pack_.table().kind(extent.array).bytes;
      gap_start = extent.source_offset + bytes;
      gap_residue = extent.residue;
      if (offset < gap_start) {
        const Index skipped = offset - extent.source_offset;
        const std::span<char> piece = take(gap_start);
        if (!with_arrays) {
          std::ranges::fill(piece, 0);
        } else if (std::ssize(piece) == bytes) {
          pack_.read({&extent.array, 1},
                     [&](std::size_t, std::string_view all) { all.copy(piece.data(), bytes); });
        } else {
          Cache::Bytes all = cache_.find(~extent.array);
          if (!all) all = cache_.insert(~extent.array, pack_.read(extent.array));
          all->copy(piece.data(), piece.size(), skipped);
        }
        continue;
      }
    }
    const Index in_residue = gap_residue + offset - gap_start;
    read_residue(in_residue, take(next == extents.end() ? record.fingerprint.bytes : next->source_offset));
  }
  std::ranges::fill(target, 0);
}

void Originals::read_residue(Index offset, std::span<char> target) {
  while (!target.empty()) {
    const Index number = offset / page_bytes;
    Cache::Bytes page = cache_.find(number);
    if (!page) {
      if (number >= std::ssize(table_.pages)) fail_as_damaged(pack_.file(), "the residue is cut short");
      const std::string stored = read_checked(pack_.file(), table_.pages[number], "a page of the residue");
      std::string bytes(page_bytes, '\0');
      if (LZ4_decompress_safe(stored.data(), bytes.data(), static_cast<int>(stored.size()), page_bytes) < 0)
        fail_as_damaged(pack_.file(), "a page of the residue cannot be decompressed");
      page = cache_.insert(number, std::move(bytes));
    }
    const std::size_t done = page->copy(target.data(), target.size(), offset % page_bytes);
    target = target.subspan(done);
    offset += static_cast<Index>(done);
  }
}

}  // namespace slope::detail::pack
