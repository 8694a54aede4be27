/// The step with which every collective call starts. It is the same message whatever the call, so ranks that
/// make different calls find that out, where they would otherwise hang or mix their data.
#pragma once

#include <slope/shape.hpp>
#include <string_view>

namespace slope::detail::comm {

/// What a rank is about to do, as `agree` takes it.
struct Intention {
  std::string_view verb, objects;
  /// Whether it starts a call, so that nothing is half done if it fails.
  bool is_first_step = false;
};

/// The least of all ranks' values. Throws on all of them when their intentions differ.
Index meet(const Intention& intention, Index value = 0);

}  // namespace slope::detail::comm
