#include "udfs.hpp"

#if __has_include(<reach.hpp>) && __has_include("udfs.hpp")
#include <reach.hpp>

#ifdef PAIR
static_assert(std::array<int, 2> PAIR[1] == 2 * ON_LINUX);
#endif

SLOPE_UDF int ahead(slope::Stencil<int> s, int more) { return GAIN * s(reach) + more; }
#endif
