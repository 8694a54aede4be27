#include "comm/node_memory.hpp"

#include <map>

#include "comm/collective.hpp"
#include "comm/session.hpp"
#include "core/box.hpp"

namespace slope::detail::comm {
namespace {

struct Window {
  MPI_Win handle = MPI_WIN_NULL;
  bool released = false;
};

/// In the order of their making, which all ranks agree on.
std::map<Index, Window> windows;
Index windows_made = 0;

}  // namespace

int node_rank() { return session().node_rank; }
int node_ranks() { return session().node_ranks; }

NodeMemory::NodeMemory(Index bytes, const std::string& what) {
  free_released();
  together([&] {
    reservation_ = Reservation::demand(ceil_div(bytes, node_ranks()), what);
    if (node_ranks() == 1) buffer_ = Buffer(bytes);
  });
  data_ = buffer_.data();
  if (node_ranks() == 1) return;
  MPI_Win handle = MPI_WIN_NULL;
  MPI_Aint size = node_rank() == 0 ? bytes + 64 : 0;
  int unit = 1;
  check(MPI_Win_allocate_shared(size, unit, MPI_INFO_NULL, session().node, &data_, &handle),
        "MPI_Win_allocate_shared");
  // A window does not inherit the communicator's handler.
  check(MPI_Win_set_errhandler(handle, MPI_ERRORS_RETURN), "MPI_Win_set_errhandler");
  check(MPI_Win_shared_query(handle, 0, &size, &unit, &data_), "MPI_Win_shared_query");
  // Every process maps the window at the same place within a page, so all skip the same bytes.
  data_ += -reinterpret_cast<std::uintptr_t>(data_) % 64;
  window_ = windows_made++;
  windows[window_].handle = handle;
  publish();
}

NodeMemory::~NodeMemory() {
  if (window_ >= 0) windows[window_].released = true;
}

void NodeMemory::publish() const {
  if (window_ >= 0) check(MPI_Win_fence(0, windows[window_].handle), "MPI_Win_fence");
}

void NodeMemory::free_released() {
  for (auto window = windows.begin(); window != windows.end();) {
    if (window->second.released) check(MPI_Win_free(&window->second.handle), "MPI_Win_free");
    window = window->second.released ? windows.erase(window) : std::next(window);
  }
}

}  // namespace slope::detail::comm
