#include "udfs.hpp"

#if __has_include(<reach.hpp>)
#include <reach.hpp>

SLOPE_UDF int ahead(slope::Stencil<int> s, int more) { return GAIN * s(reach) + more; }
#endif
