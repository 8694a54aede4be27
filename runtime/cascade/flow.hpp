/// Runs the steps of a cascade down the tiles of a box.
#pragma once

#include "cascade/cascade.hpp"

namespace slope::detail {

/// `box` has one index along the axes before that of the flow. The results go to those `parts` that are
/// there.
void flow(Evaluator& evaluator, const CascadeNode& node, const Box& box,
          std::span<const std::optional<View>> parts);

}  // namespace slope::detail
