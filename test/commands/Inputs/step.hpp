#pragma once

#include <slope/slope.hpp>

constexpr int step_size = 2;

SLOPE_UDF inline int step(int x) { return x + step_size; }
