#include "pack/tiers/originals.hpp"

#include <lz4.h>

#include <algorithm>

#include "pack/format/source_file.hpp"

namespace slope::detail::pack {

Originals::Originals(const std::string& pack_path)
    : pack_(pack_path), table_(pack_.file(), pack_.header()), cache_(default_cache_bytes) {}

std::optional<Originals::Match> Originals::match(const std::string& path) const {
  std::optional<Index> source = table_.find(written_path(path));
  if (!source) source = table_.find(resolved_path(path));
  if (!source) return std::nullopt;
  const std::optional<Fingerprint> now = fingerprint_of(path);
  if (now && *now != table_.sources[*source].fingerprint) return std::nullopt;
  return Match{*source, !now};
}

std::optional<CopyRecord> Originals::copy_at(Index source, Index address) const {
  const Slice copies = table_.sources[source].copies;
  const Index found =
      table_.copies.partition_point(copies, [&](const CopyRecord& copy) { return copy.address < address; });
  if (found == copies.end() || table_.copies[found].address != address) return std::nullopt;
  return table_.copies[found];
}

void Originals::read(Index source, Index offset, std::span<char> target, bool with_arrays) {
  const SourceRecord& record = table_.sources[source];
  const auto take = [&](Index until) {
    if (until <= offset) fail_as_damaged(pack_.file(), "the holes of a source are out of order");
    const std::span<char> piece = target.first(std::min(until - offset, std::ssize(target)));
    target = target.subspan(piece.size());
    offset += std::ssize(piece);
    return piece;
  };
  while (!target.empty() && offset < record.fingerprint.bytes) {
    const Index next = table_.holes.partition_point(
        record.holes, [&](const HoleRecord& hole) { return hole.source_offset <= offset; });
    Index gap_start = 0, gap_residue = record.residue;
    if (next != record.holes.first) {
      const HoleRecord& hole = table_.holes[next - 1];
      const Index bytes = pack_.table().kind(hole.array).bytes;
      gap_start = hole.source_offset + bytes;
      gap_residue = hole.residue;
      if (offset < gap_start) {
        const Index skipped = offset - hole.source_offset;
        const std::span<char> piece = take(gap_start);
        if (!with_arrays) {
          std::ranges::fill(piece, 0);
        } else if (std::ssize(piece) == bytes) {
          pack_.read(hole.array, [&](std::size_t, std::string_view all) { all.copy(piece.data(), bytes); });
        } else {
          Cache::Bytes all = cache_.find(~hole.array);
          if (!all) all = cache_.insert(~hole.array, pack_.read(hole.array));
          all->copy(piece.data(), piece.size(), skipped);
        }
        continue;
      }
    }
    const Index in_residue = gap_residue + offset - gap_start;
    read_residue(in_residue, take(next == record.holes.end() ? record.fingerprint.bytes
                                                             : table_.holes[next].source_offset));
  }
  std::ranges::fill(target, 0);
}

void Originals::read_residue(Index offset, std::span<char> target) {
  while (!target.empty()) {
    if (offset < 0) fail_as_damaged(pack_.file(), "a source lies outside the residue");
    const Index number = offset / page_bytes;
    Cache::Bytes page = cache_.find(number);
    if (!page) {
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
