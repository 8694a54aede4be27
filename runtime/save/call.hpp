/// What a call of `save` asks for, before any file is looked at.
#pragma once

#include <slope/detail/files.hpp>

namespace slope::detail::saving {

/// `arrays` under their plain names. Throws for whatever is wrong with the call, and when the ranks make
/// different calls. Collective.
std::vector<NamedArray> check_call(const std::string& path, const std::vector<NamedArray>& arrays,
                                   const SaveOptions& options);

}  // namespace slope::detail::saving
