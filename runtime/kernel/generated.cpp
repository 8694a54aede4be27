#include <slope/detail/generated.hpp>

#include "core/memory.hpp"

namespace slope::detail::generated {

void* line_buffers(Index bytes) {
  thread_local Buffer buffer;
  if (buffer.capacity() < bytes + most_overread_bytes) buffer = Buffer(bytes + most_overread_bytes);
  return buffer.data();
}

void Staging::pass(Conveyor* conveyor, char* to, char* from, Index bytes, bool ends_row) {
  if (conveyor == nullptr) {
    std::memcpy(to, from, bytes);
    return;
  }
  const Index held =
      std::exchange(kept, ends_row ? 0 : lesser(std::bit_cast<Index>(to + bytes) % line, bytes + kept));
  conveyor->pass(*conveyor, to - held, from - held, held + bytes - kept);
  if (kept > 0) std::memmove(from - line, from + bytes - line, line);
}

void resolve_each(Index* indices, int count, LookupAxis axis) {
  for (Index& index : std::span(indices, count))
    if (index < 0 || index >= axis.extent)
      index = axis.rule == Edge::Rule::constant ? -1 : resolve_edge(axis.rule, index, axis.extent);
}

}  // namespace slope::detail::generated
