/// The paths of datasets and groups, and how messages list them.
#pragma once

#include <string>
#include <vector>

#include "core/words.hpp"

namespace slope::detail {

/// `a/b` and `c` for `a/b/c`; the group of `c` is empty.
std::string group_of(const std::string& path);
std::string leaf_of(const std::string& path);
std::string child_of(const std::string& group, const std::string& leaf);

/// `name` with no slash at either end, and no empty or `.` steps.
std::string plain_name(const std::string& name);

/// `'a', 'b' and 3 more`
std::string listed(const std::vector<std::string>& names);

/// What to say after "there is no such name": the nearest of `names`, or else what they are.
std::string suggestion(const std::string& wanted, const std::vector<std::string>& names);

/// Orders runs of digits by their value, so that `f2` comes before `f10`.
bool natural_less(std::string_view a, std::string_view b);

}  // namespace slope::detail
