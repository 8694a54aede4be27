/// An array whose type has been erased. The public templates pass these to the compiled runtime.
#pragma once

#include <memory>

namespace slope {

template <class T>
class Array;

namespace detail {

struct ArrayData;
using Handle = std::shared_ptr<const ArrayData>;

/// Throws for an array that was never assigned, or was moved from.
const Handle& require(const Handle& handle);

template <class T>
const Handle& handle_of(const Array<T>& array);

template <class T>
Array<T> wrap(Handle handle);

}  // namespace detail
}  // namespace slope
