/// Slope: compute, at every cell of an array in a file, something that depends on its neighbours.
#pragma once

#include <algorithm>
#include <cmath>
#include <slope/array.hpp>
#include <slope/checkpoint.hpp>
#include <slope/error.hpp>
#include <slope/math.hpp>
#include <slope/runtime.hpp>

namespace slope {

/// An HDF5 or netCDF dataset, read in place and converted to `T`.
template <class T>
[[nodiscard]] Array<T> open(const std::string& path, const std::string& name,
                            const OpenOptions& options = {}) {
  return detail::wrap<T>(detail::open(detail::type_of<T>(), path, name, options));
}

/// The same dataset of all files that match, joined along axis 0: in the order of their times, or else of
/// their names. It reads each file's metadata and coordinates, and lays each out like the first. Throws when
/// no file matches, or they differ in their units or in the lengths of the other axes.
template <class T>
[[nodiscard]] Array<T> open_all(const std::string& glob, const std::string& name,
                                const OpenOptions& options = {}) {
  return detail::wrap<T>(detail::open_all(detail::type_of<T>(), glob, name, options));
}

/// Like `open_all`, but each file is one index of a new first axis, so all must have one shape.
///
///   auto frames = slope::open_stack<float>("scan*.h5", "image");  // (files, rows, columns)
template <class T>
[[nodiscard]] Array<T> open_stack(const std::string& glob, const std::string& name,
                                  const OpenOptions& options = {}) {
  return detail::wrap<T>(detail::open_stack(detail::type_of<T>(), glob, name, options));
}

/// Joins arrays along an axis, which a name picks in the first of them.
template <class T>
[[nodiscard]] Array<T> concat(const std::vector<Array<T>>& arrays, const detail::Axis& axis = 0) {
  std::vector<detail::Handle> handles;
  for (const Array<T>& array : arrays) handles.push_back(detail::handle_of(array));
  const bool by_name = axis.is_named && !handles.empty();
  return detail::wrap<T>(
      detail::concat(handles, by_name ? detail::place_of(handles[0], axis, "concat") : axis.number));
}

template <class T>
[[nodiscard]] Array<T> concat(std::initializer_list<Array<T>> arrays, const detail::Axis& axis = 0) {
  return concat(std::vector<Array<T>>(arrays), axis);
}

template <class T>
[[nodiscard]] Array<T> filled(const Shape& shape, T value) {
  return detail::wrap<T>(detail::filled(shape, detail::Scalar::of(value)));
}

/// The caller's cells, the same on every rank. They are not copied, and must not change while in use.
template <class T, std::size_t N>
[[nodiscard]] Array<std::remove_const_t<T>> from_memory(std::span<T, N> cells, const Shape& shape) {
  return detail::wrap<std::remove_const_t<T>>(
      detail::from_memory(detail::type_of<T>(), cells.data(), std::ssize(cells), shape));
}

/// Computes the arrays now, and gives them back held in the ranks' memory. Those of one shape take one pass,
/// so what they have in common is computed once. It throws what their `cache` would.
///
///   std::tie(u, v) = slope::cache(u, v);
template <class... T>
[[nodiscard]] std::tuple<Array<T>...> cache(const Array<T>&... arrays) {
  const std::vector<detail::Handle> held = detail::cache_all({detail::handle_of(arrays)...});
  auto next = held.begin();
  return {detail::wrap<T>(*next++)...};
}

/// Writes all the arrays, or none. Those of one shape are computed in one pass.
inline void save(const std::string& path, const std::vector<detail::NamedArray>& arrays,
                 const SaveOptions& options = {}) {
  detail::save_all(path, arrays, options);
}

}  // namespace slope
