/// Memory that the ranks of one machine hold once between them.
#pragma once

#include <string>

#include "core/memory.hpp"

namespace slope::detail::comm {

int node_rank();
int node_ranks();

class NodeMemory {
 public:
  /// Collective. Each rank's budget pays an equal part, and `what` names the bytes when it cannot.
  NodeMemory(Index bytes, const std::string& what);
  NodeMemory(const NodeMemory&) = delete;
  /// Only marks the memory, because MPI frees it collectively and destructors run in no agreed order.
  ~NodeMemory();

  std::byte* data() const { return data_; }
  /// Collective. Makes what each rank has written visible to the others.
  void publish() const;

  /// Collective. Frees what destructors have marked.
  static void free_released();

 private:
  std::byte* data_ = nullptr;
  Index window_ = -1;
  Reservation reservation_;
  /// For a rank that is alone on its machine.
  Buffer buffer_;
};

}  // namespace slope::detail::comm
