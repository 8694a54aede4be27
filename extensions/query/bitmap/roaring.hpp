/// Owns a CRoaring bitmap.
#pragma once

#include <roaring/roaring.h>

#include <memory>

namespace slope::detail::query {

struct FreeRoaring {
  void operator()(roaring_bitmap_t* bitmap) const { roaring_bitmap_free(bitmap); }
};

using Roaring = std::unique_ptr<roaring_bitmap_t, FreeRoaring>;

}  // namespace slope::detail::query
