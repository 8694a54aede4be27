/// Derives the offsets and the halo of each input from its reads.
///
/// Correctness depends on the halo: the vector and scalar paths read within it unchecked.
#pragma once

#include "codegen/ir/program.hpp"

namespace slope::ir {

/// Sets each input's `halo` and `offsets`, and adds to the premise. Returns an input with an offset that has
/// no bound, or null.
const Input* derive_footprint(Udf& udf);

/// Widens `halo` to hold a read at `offsets` from anywhere within `around`. Returns the premise of that, or
/// null when the read has no bound.
Expr widen(Halo& halo, std::span<const Expr> offsets, const Halo& around = {});

/// The larger on each side of each axis, and the sum.
Halo widest(const Halo& a, const Halo& b);
Halo sum(const Halo& a, const Halo& b);

/// With zeros in front, or without its leading axes.
Halo with_axes(Halo halo, int axes);

bool is_zero(const Halo& halo);

/// Whether the UDF itself is to be called with no checks, on the scalar path or in a sweep. Never when an
/// offset comes from a floating value, since a NaN would take that out of bounds, nor when it escapes,
/// since what it reads from there on is not known.
bool runs_unchecked_cells(const Udf& udf);

}  // namespace slope::ir
