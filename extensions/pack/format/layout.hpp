/// The records of a pack, version 1, as they lie in the file. docs/collections.md describes them.
///
/// A pack is an HDF5 file, but its user block says where everything is, so reading needs no HDF5.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <slope/shape.hpp>
#include <string_view>

#include "core/types.hpp"

namespace slope::detail::pack {

static_assert(std::endian::native == std::endian::little, "records are stored as they lie in memory");

inline constexpr std::array<char, 8> pack_magic{'S', 'L', 'O', 'P', 'E', 'P', 'A', 'K'};
inline constexpr Index pack_version = 1;
inline constexpr Index user_block_bytes = 512;
/// The group that holds everything but the views.
inline constexpr std::string_view own_group = ".slope_pack";
/// Tables are checked, and what remains of the sources is compressed, in pages of this size.
inline constexpr Index page_bytes = Index{32} << 10;

/// Bytes of the pack.
struct Range {
  Index offset = 0, bytes = 0;
  Index end() const { return offset + bytes; }
};

struct CheckedRange : Range {
  std::uint64_t checksum = 0;
};

struct Header {
  std::array<char, 8> magic = pack_magic;
  Index version = pack_version;
  /// The lists of each table. The checksum is that of their pages' checksums, which follow them.
  CheckedRange arrays, sources;
};

/// A run of one of a table's lists.
struct Slice {
  Index first = 0, count = 0;
  Index end() const { return first + count; }
};

/// What arrays of one shape, one type and one encoding of values share.
struct KindRecord {
  Slice shape;
  Index bytes = 0;
  /// An array whose view has the same type, and the same attributes that say how to decode it.
  Index example = 0;
  /// 1 when netCDF's default fill value marks missing cells, which the view alone does not tell.
  std::int32_t default_fill = 0;
  /// The `plain_code` of the cells when they need no decoding, and so no look at the example. Else 0.
  std::int32_t plain = 0;
};

constexpr std::int32_t plain_code(Type type) {
  const int sort = is_floating(type) ? 3 : is_signed(type) ? 2 : 1;
  return type == Type::boolean ? 0 : 16 * sort + static_cast<int>(size_of(type));
}

inline constexpr std::array plain_types{Type::i8,  Type::u8,  Type::i16, Type::u16, Type::i32,
                                        Type::u32, Type::i64, Type::u64, Type::f32, Type::f64};

struct ArrayRecord {
  /// The `chunk` of an array that is empty, or stored as an ordinary dataset under its name.
  static constexpr std::int32_t no_chunk = -1;

  /// A name starts where that of the array before ends.
  Index name_end = 0;
  Index offset = 0;
  std::uint64_t checksum = 0;
  std::int32_t chunk = no_chunk;
  std::int32_t kind = 0;
};

struct ChunkRecord : Range {
  /// 1 when Redis has copies of this chunk's arrays.
  Index in_redis = 0;
};

/// How a file looked when it was packed. Times are in nanoseconds.
struct Fingerprint {
  Index bytes = 0, modified = 0, changed = 0;
  bool operator==(const Fingerprint&) const = default;
};

struct SourceRecord {
  Fingerprint fingerprint;
  /// Where its bytes start in the residue.
  Index residue = 0;
  Slice holes, copies;
};

/// An array whose bytes lay in one piece in the source, and so are left out of the residue.
struct HoleRecord {
  Index source_offset = 0, array = 0;
  /// Where the source's bytes after the array start in the residue.
  Index residue = 0;
};

/// An array that lay in the source in another form, such as compressed chunks.
struct CopyRecord {
  /// Of the dataset's object header in the source.
  Index address = 0;
  std::int32_t array = 0;
  /// 1 when the cells came from other files, which may have changed although the source has not.
  std::int32_t indirect = 0;
};

struct PathRecord {
  Slice path;
  Index source = 0;
};

}  // namespace slope::detail::pack
