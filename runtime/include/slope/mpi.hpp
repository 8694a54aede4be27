/// Slope inside a simulation that runs MPI itself.
#pragma once

// Open MPI's C++ bindings would need a library of their own.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX
#endif
#include <mpi.h>

#include <slope/slope.hpp>

namespace slope {

/// A Runtime on the caller's communicator. The caller starts and ends MPI.
Runtime attach(MPI_Comm communicator);

/// The box of an array that one rank holds.
struct Part {
  Shape start = {};
  Shape shape = {};
};

/// An array of which each rank gives its own box, which may be empty; together they cover it once. The cells
/// are not copied, and must not change while in use.
template <class T, std::size_t N>
[[nodiscard]] Array<std::remove_const_t<T>> from_parts(std::span<T, N> cells, const Part& part,
                                                       const Shape& whole) {
  return detail::wrap<std::remove_const_t<T>>(detail::from_parts(
      detail::type_of<T>(), cells.data(), std::ssize(cells), part.start, part.shape, whole));
}

}  // namespace slope
