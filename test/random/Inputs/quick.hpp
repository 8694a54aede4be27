// Goes ahead of a program in the quick and bare modes, where only the kernels are worth the compiler's time.
// Much of it would go to the plain UDFs, and to inlining what runs outside the vector loops.
#pragma once

#include <array>
#include <bit>
#include <slope/detail/tile.hpp>

#define always_inline noinline
#include <slope/detail/row_ends.hpp>
#include <slope/detail/strips.hpp>
#include <slope/stencil.hpp>
#undef always_inline

// What the kernels inline must be optimised as they are.
#include <complex>
#include <numeric>
#include <optional>
#include <slope/detail/kernel.hpp>
#include <slope/slope.hpp>

// The program undoes this before its kernels.
#define QUICK
#pragma GCC push_options
#pragma GCC optimize 0
#pragma clang optimize off
