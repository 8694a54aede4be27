/// Puts together cells whose bytes a shuffle has sorted into planes.
#pragma once

#include <cstddef>
#include <slope/shape.hpp>

namespace slope::detail {

/// Byte b of cell n is `planes[b * plane_stride + n]`. A negative stride reverses the order of the bytes.
void join_planes(const std::byte* planes, Index plane_stride, Index cell_size, Index count, std::byte* cells);

}  // namespace slope::detail
