/// Names of datasets, and of the files that other files refer to.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/words.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

/// `a/b` and `c` for `a/b/c`; the group of `c` is empty.
std::string group_of(const std::string& path);
std::string leaf_of(const std::string& path);
std::string child_of(const std::string& group, const std::string& leaf);

/// `'a', 'b' and 3 more`
std::string listed(const std::vector<std::string>& names);

/// What to say after "there is no such name": the nearest of `names`, or else what they are.
std::string suggestion(const std::string& wanted, const std::vector<std::string>& names);

/// Orders runs of digits by their value, so that `f2` comes before `f10`.
bool natural_less(std::string_view a, std::string_view b);

/// Where the file is that `from` calls `name`: at that path if it is absolute, in the folders of the
/// environment's `prefix_variable`, or beside `from`. Never in the working folder, unless those say so.
std::optional<std::string> find_referenced_file(const InputFile& from, const std::string& name,
                                                const char* prefix_variable);

}  // namespace slope::detail
