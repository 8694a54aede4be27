/// Gives back the files that were packed, byte for byte: arrays from the tiers, the rest from the residue.
#pragma once

#include "pack/tiers/pack_reader.hpp"

namespace slope::detail::pack {

/// Any thread may read.
class Originals {
 public:
  struct Match {
    Index source = 0;
    bool gone = false;
  };

  explicit Originals(const std::string& pack_path);

  PackReader& pack() { return pack_; }
  Index size(Index source) const { return table_.sources[source].fingerprint.bytes; }

  /// The source at `path`, unless a file is there now that differs from the one that was packed.
  std::optional<Match> match(const std::string& path) const;

  bool has_copies(Index source) const { return table_.sources[source].copies.count > 0; }
  /// The record of the dataset at `address`, if its array is a copy in another form.
  std::optional<CopyRecord> copy_at(Index source, Index address) const;

  /// Bytes past the end are zero. Without `with_arrays` so are those of arrays, which is for HDF5's reads of
  /// metadata: they run past their objects on speculation, and should pull in no chunk.
  void read(Index source, Index offset, std::span<char> target, bool with_arrays);

 private:
  void read_residue(Index offset, std::span<char> target);

  PackReader pack_;
  SourceTable table_;
  /// Pages under their numbers, and arrays that were read in part under the complements of theirs.
  Cache cache_;
};

}  // namespace slope::detail::pack
