/// Computes integers in the narrowest type that gives the same result, and so in more lanes.
///
///   (s(-1) + s(0) + s(1)) / 3   on bytes is done in 16 bits, though C++ promotes it to 32
///
/// A value narrows where its range fits, or where only its low bits are used. It never becomes narrower than
/// the cells that it comes from, since cutting lanes down costs more than it saves. Needs the kernel guarded.
#pragma once

#include "codegen/ir/kernel.hpp"

namespace slope::ir {

void narrow(Kernel& kernel);

}  // namespace slope::ir
