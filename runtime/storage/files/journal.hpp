/// Changes bytes inside an existing HDF5 file all at once or not at all. docs/saving.md has the format.
///
/// The changes are first written past the file's end, where HDF5 does not look. Overwriting the file's
/// signature commits them: from then on no program mistakes the file for a sound one, and whoever finds it
/// so copies the changes into place and restores the signature.
#pragma once

#include <optional>
#include <vector>

#include "core/file.hpp"

namespace slope::detail::saved {

/// `bytes` bytes that belong at `target`, and for now lie at `source` in another file.
struct Patch {
  Index target = 0, bytes = 0, source = 0;
};

inline constexpr std::string_view hdf5_mark = "\211HDF\r\n\032\n";
inline constexpr Index signature_bytes = hdf5_mark.size();

/// Where HDF5's signature is, or was before a commit.
struct Signature {
  Index offset = 0;
  bool interrupted = false;
};

/// Nothing for a file that is not HDF5.
std::optional<Signature> find_signature(const File& file);

/// Writes the journal past all that `file` holds now or will hold. This changes nothing yet. `patches` are in
/// order, and cover neither each other nor the signature. `final_size` is what the file is cut to afterwards.
void write_journal(const File& file, const std::vector<Patch>& patches, const File& source, Index final_size);

/// The caller has the file locked for these two.
void commit_journal(const File& file, Index signature);
void apply_journal(const File& file, Index signature);

/// Finishes a save into `path` that was interrupted after its commit, and says whether there was one.
/// Otherwise it reads a few bytes, or nothing when there is no such file. Any number of ranks may call it.
bool recover(const std::string& path);

/// Copies between two files, or between parts of one that do not overlap.
void copy_bytes(const File& from, Index source, const File& to, Index target, Index bytes);

}  // namespace slope::detail::saved
