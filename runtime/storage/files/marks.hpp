/// The names and marks that Slope leaves in a file. docs/saving.md and docs/versions.md describe them.
#pragma once

#include <ctime>
#include <slope/shape.hpp>
#include <string>

namespace slope::detail::saved {

inline constexpr Index current_format = 1;

/// Attributes of every dataset that Slope writes: the format's number, and a token that is unique to a save.
inline constexpr const char* format_attribute = "slope_format";
inline constexpr const char* save_attribute = "slope_save";

/// Attributes of each version, the latest included.
inline constexpr const char* time_attribute = "slope_time";
inline constexpr const char* message_attribute = "slope_message";

inline constexpr const char* versions_group = "PreviousVersions";
inline constexpr const char* data_group = "VersionData";

/// Throws for a format that is newer than this release knows.
void check_format_number(Index format, const std::string& path);

/// `2031-05-17T08:30:00Z`
std::string time_text(std::time_t time);

/// The folder of the parts of `path`, and the file there that joins those of a partitioned save.
std::string parts_folder(const std::string& path);
std::string parts_index(const std::string& path);

/// 16 random hexadecimal digits, which no other save has.
std::string new_token();

}  // namespace slope::detail::saved
