/// The names and marks that Slope leaves in a file. docs/saving.md and docs/versions.md describe them.
#pragma once

#include <ctime>
#include <string>

#include "formats/hdf5/library/attributes.hpp"

namespace slope::detail::saved {

inline constexpr Index current_format = 1;

/// Attributes of every dataset that Slope writes: the format's number, and a token that is unique to a save.
inline constexpr const char* format_attribute = "slope_format";
inline constexpr const char* save_attribute = "slope_save";

inline constexpr const char* versions_group = "PreviousVersions";
inline constexpr const char* data_group = "VersionData";

void check_format_number(Index format, const std::string& path);

/// `name` with no slash at either end, and no empty or `.` steps.
std::string plain_name(const std::string& name);

/// `2031-05-17T08:30:00Z`
std::string time_text(std::time_t time);

/// The folder of the parts of `path`, and the file there that joins those of a partitioned save.
std::string parts_folder(const std::string& path);
std::string parts_index(const std::string& path);

// The caller holds the Lock for these.

/// Throws when the object was written in a format that is newer than this release knows.
void check_format(hid_t object, const std::string& path);

/// Empty when the object has no such text.
std::string read_text(hid_t object, const std::string& attribute);
/// Empty when the object has no such integers.
std::vector<Index> read_integers(hid_t object, const std::string& attribute);
Index read_integer(hid_t object, const std::string& attribute, Index otherwise);

}  // namespace slope::detail::saved
