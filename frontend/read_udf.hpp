/// Turns one function into a UDF of the IR, on the fastest path that can be proved right for it.
#pragma once

#include "frontend/discover/discover.hpp"

namespace slope::frontend {

/// Why a function cannot be applied to arrays, or nothing.
std::string signature_problem(const Candidate& candidate);

struct ReadUdf {
  ir::Udf udf;
  /// For the checked path, the read whose offset has no bound, if that is the reason.
  clang::SourceRange culprit;
  /// For a UDF of `lines` on the vector path. It has no body itself.
  std::vector<ir::Udf> stages = {};
};

/// The result is analysed, but has no identity yet. Reports an error for mixed numbers of offsets.
ReadUdf read_udf(const Candidate& candidate, bool fast_math);

}  // namespace slope::frontend
