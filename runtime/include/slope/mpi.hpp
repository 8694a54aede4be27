/// Slope inside a simulation that runs MPI itself.
#pragma once

// Open MPI's C++ bindings would need a library of their own.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX
#endif
#include <mpi.h>

#include <slope/slope.hpp>

namespace slope {

/// A Runtime on the caller's communicator: `auto runtime = slope::attach(MPI_COMM_WORLD);`. The caller starts
/// MPI before it, and ends MPI after it. All ranks of the communicator call it together, and it works on a
/// duplicate, so its messages never meet the caller's.
///
/// Throws when MPI is not running, when another Runtime is in scope, and for a communicator that is null or
/// joins two groups.
Runtime attach(MPI_Comm communicator);

/// The box of an array that one rank holds.
struct Part {
  /// The position of its first cell in the whole array.
  Shape start = {};
  /// Its cells along each axis.
  Shape shape = {};
};

/// An array of which each rank gives its own box, which may be empty; together they cover it once. The cells
/// are row-major, are not copied, and must not change while in use. All ranks call it together, and tell each
/// other their boxes.
///
/// Throws when `cells` has another size than the part, when the ranks differ on `whole`, and when the parts
/// overlap, leave a gap or reach beyond it.
template <class T, std::size_t N>
[[nodiscard]] Array<std::remove_const_t<T>> from_parts(std::span<T, N> cells, const Part& part,
                                                       const Shape& whole) {
  return detail::wrap<std::remove_const_t<T>>(detail::from_parts(
      detail::type_of<T>(), cells.data(), std::ssize(cells), part.start, part.shape, whole));
}

}  // namespace slope
