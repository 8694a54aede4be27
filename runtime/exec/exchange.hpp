/// Moves the cells of stores between ranks while a pass computes.
#pragma once

#include <exception>
#include <unordered_map>

#include "comm/mailbox.hpp"
#include "exec/store.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {

/// Halos that can be foreseen are asked for at the start, and arrive while the interior is computed. Any
/// other cell is asked for when it is needed, so no pattern of access needs a plan, or more than the budget.
class Exchange {
 public:
  /// All ranks make one for the same stores, and close it.
  explicit Exchange(const std::vector<const Store*>& stores);
  ~Exchange();
  static Exchange& current();
  /// For a thread that waits for another, which may need messages carried. Does nothing when none is open.
  static void poll_current();

  /// Asks for the part of `box` that other ranks hold, if the allowance has room. Only before the threads
  /// start.
  void prefetch(const Store& store, const Box& box, Counters& counters);
  bool has_prefetched() const { return !prefetched_.empty(); }

  /// Fills `out`, which lies in the share of `owner`. From any thread.
  void fetch(const Store& store, int owner, const View& out, Evaluator& evaluator);

  /// A number that each rank shows to the others, for those that must wait their turn.
  void announce(Index progress) { progress_ = progress; }
  Index progress_of(int rank);

  void poll() { mailbox_.poll(); }
  /// Throws what went wrong in answering others, if anything did.
  void close();

 private:
  struct Prefetched {
    Index store;
    View view;
    Buffer buffer;
    comm::Mailbox::Ticket ticket;
  };

  comm::Mailbox::Ticket ask(const Store& store, int owner, const View& dense, Counters& counters);
  comm::Mailbox::Answer answer(std::string_view question) noexcept;

  std::unordered_map<Index, const Store*> stores_;
  std::vector<Prefetched> prefetched_;
  Index prefetched_bytes_ = 0;
  std::atomic<Index> progress_ = 0;
  std::exception_ptr error_;
  comm::Mailbox mailbox_;
};

}  // namespace slope::detail
