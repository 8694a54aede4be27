#pragma once

#include <slope/slope.hpp>

#ifndef GAIN
#define GAIN 1
#define LABEL ""
#endif

SLOPE_UDF int ahead(slope::Stencil<int> s, int more);
