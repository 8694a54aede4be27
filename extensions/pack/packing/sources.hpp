/// Finds the files to pack, and says what each is called in the pack.
#pragma once

#include <string>
#include <vector>

#include "pack/format/layout.hpp"

namespace slope::detail::pack {

struct Source {
  /// As the user would write it.
  std::string path;
  /// What its names start with: `relative/file.h5/`, or nothing when it is the only argument.
  std::string prefix;
  Fingerprint fingerprint;

  /// Throws when the file is no longer as it was found.
  void check_unchanged() const;
};

/// Each argument is an HDF5 file, or a folder that is searched to any depth. In a folder, a file that is not
/// HDF5 is passed over, unless its name says that it should be. So are packs, such as an earlier `output`.
std::vector<Source> find_sources(const std::vector<std::string>& arguments, const std::string& output);

}  // namespace slope::detail::pack
