/// The kernels that translated files have made known.
#pragma once

#include <slope/detail/kernel.hpp>
#include <vector>

namespace slope::detail {

/// Whether a step was made for this UDF, bound in this way.
bool matches(const Step& step, const Udf& udf);

/// The kernels whose last step is of that function, however it is bound.
std::vector<const Kernel*> kernels_of(const void* identity);

/// The kernels whose last step is `udf`: those with the most steps first, then in the order they were added.
std::vector<const Kernel*> kernels_ending_in(const Udf& udf);

}  // namespace slope::detail
