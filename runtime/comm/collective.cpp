#include "comm/collective.hpp"

#include <xxhash.h>

#include <algorithm>
#include <slope/error.hpp>

#include "comm/errors.hpp"
#include "comm/meeting.hpp"
#include "comm/session.hpp"
#include "core/text.hpp"

namespace slope::detail::comm {
namespace {

/// MPI counts in `int`, so anything longer goes in several calls.
template <class Body>
void in_parts(Index size, Body&& body) {
  constexpr Index most = 1 << 27;
  for (Index first = 0; first < size; first += most)
    body(first, static_cast<int>(std::min(most, size - first)));
}

void spread(std::span<std::byte> bytes, int root) {
  in_parts(std::ssize(bytes), [&](Index first, int count) {
    check(MPI_Bcast(&bytes[first], count, MPI_BYTE, root, session().world), "MPI_Bcast");
  });
}

Index meet_for(std::string_view step, Index value = 0) {
  return meet({"is within a call, at", step, false}, value);
}

/// Messages of any length that are under way together.
class Transfers {
 public:
  void send(std::string_view bytes, int rank) {
    in_parts(std::ssize(bytes), [&](Index first, int count) {
      check(MPI_Isend(&bytes[first], count, MPI_BYTE, rank, bulk_tag, session().world,
                      &requests_.emplace_back()),
            "MPI_Isend");
    });
  }

  void receive(std::string& bytes, Index size, int rank) {
    bytes.resize(size);
    in_parts(size, [&](Index first, int count) {
      check(MPI_Irecv(&bytes[first], count, MPI_BYTE, rank, bulk_tag, session().world,
                      &requests_.emplace_back()),
            "MPI_Irecv");
    });
  }

  void wait() {
    check(MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE),
          "MPI_Waitall");
  }

 private:
  std::vector<MPI_Request> requests_;
};

void send(std::string_view bytes, int rank) {
  const Index size = std::ssize(bytes);
  check(MPI_Send(&size, 1, MPI_INT64_T, rank, bulk_tag, session().world), "MPI_Send");
  Transfers transfers;
  transfers.send(bytes, rank);
  transfers.wait();
}

std::string receive(int rank) {
  Index size = 0;
  check(MPI_Recv(&size, 1, MPI_INT64_T, rank, bulk_tag, session().world, MPI_STATUS_IGNORE), "MPI_Recv");
  std::string bytes;
  Transfers transfers;
  transfers.receive(bytes, size, rank);
  transfers.wait();
  return bytes;
}

/// The merge of all ranks' bytes, on rank 0.
std::string reduce(std::string bytes, const std::function<std::string(std::string, std::string)>& merge) {
  meet_for("a gathering");
  for (int distance = 1; distance < ranks(); distance *= 2) {
    if ((rank() & distance) != 0) {
      send(bytes, rank() - distance);
      return {};
    }
    if (rank() + distance < ranks()) bytes = merge(std::move(bytes), receive(rank() + distance));
  }
  return bytes;
}

/// Every rank's bytes behind their length, on rank 0.
std::string gather_framed(std::string_view bytes) {
  return reduce(to_bytes<Index>({std::ssize(bytes)}).append(bytes),
                [](std::string left, const std::string& right) { return std::move(left) + right; });
}

std::vector<std::string> unframe(std::string_view framed) {
  std::vector<std::string> parts;
  while (!framed.empty()) {
    const Index size = from_bytes<Index>(framed.substr(0, sizeof(Index)))[0];
    parts.emplace_back(framed.substr(sizeof(Index), size));
    framed.remove_prefix(sizeof(Index) + size);
  }
  return parts;
}

}  // namespace

int rank() { return session().rank; }
int ranks() { return session().ranks; }

void agree(std::string_view verb, std::string_view objects) { meet({verb, objects, true}); }

std::string digest(std::string_view bytes) {
  return text("the checksum ", std::hex, XXH3_64bits(bytes.data(), bytes.size()));
}

void barrier() { meet_for("a barrier"); }

Index sum(Index value) {
  sum(std::span(&value, 1));
  return value;
}

Index min(Index value) { return meet_for("a minimum", value); }
Index max(Index value) { return ~meet_for("a maximum", ~value); }

void sum(std::span<Index> values) {
  if (ranks() == 1) return;
  meet_for("a sum of " + std::to_string(values.size()));
  in_parts(std::ssize(values), [&](Index first, int count) {
    // Only an unsigned sum is sure to wrap.
    check(MPI_Allreduce(MPI_IN_PLACE, &values[first], count, MPI_UINT64_T, MPI_SUM, session().world),
          "MPI_Allreduce");
  });
}

void broadcast(std::span<std::byte> bytes, int root) {
  if (ranks() == 1) return;
  meet_for("a broadcast of " + std::to_string(bytes.size()) + " from " + std::to_string(root));
  spread(bytes, root);
}

std::string broadcast(std::string bytes, int root) {
  if (ranks() == 1) return bytes;
  bytes.resize(
      ~meet_for("a broadcast from " + std::to_string(root), ~(rank() == root ? std::ssize(bytes) : 0)));
  spread(std::as_writable_bytes(std::span(bytes)), root);
  return bytes;
}

std::vector<std::string> gather(std::string_view bytes) { return unframe(gather_framed(bytes)); }

std::vector<std::string> all_gather(std::string_view bytes) {
  return unframe(broadcast(gather_framed(bytes)));
}

std::vector<std::string> all_to_all(std::vector<std::string> outgoing) {
  if (ranks() == 1) return outgoing;
  meet_for("an exchange");
  std::vector<Index> sizes(ranks());
  for (int peer = 0; peer < ranks(); ++peer) sizes[peer] = std::ssize(outgoing[peer]);
  check(MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT64_T, sizes.data(), 1, MPI_INT64_T, session().world),
        "MPI_Alltoall");
  std::vector<std::string> incoming(ranks());
  incoming[rank()] = std::move(outgoing[rank()]);
  Transfers transfers;
  for (int distance = 1; distance < ranks(); ++distance) {
    const int from = (rank() + ranks() - distance) % ranks(), to = (rank() + distance) % ranks();
    transfers.receive(incoming[from], sizes[from], from);
    transfers.send(outgoing[to], to);
  }
  transfers.wait();
  return incoming;
}

std::string all_reduce(std::string bytes, const std::function<std::string(std::string, std::string)>& merge) {
  return broadcast(reduce(std::move(bytes), merge));
}

void together(const std::function<void()>& body) {
  std::string message;
  Index failed = ranks();
  try {
    body();
  } catch (const Error&) {
    if (ranks() == 1) throw;
    message = describe(std::current_exception());
    failed = rank();
  } catch (...) {
    // Any exception becomes an Error, so that a handler sees the same type on every layout.
    message = describe(std::current_exception());
    failed = rank();
  }
  failed = meet_for("a check for errors", failed);
  if (failed < ranks()) throw Error(broadcast(message, static_cast<int>(failed)));
}

void on_root(const std::function<void()>& body) {
  together([&] {
    if (rank() == 0) body();
  });
}

}  // namespace slope::detail::comm
