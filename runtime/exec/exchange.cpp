#include "exec/exchange.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

Exchange* open_exchange = nullptr;

struct Question {
  /// `progress` asks for the announced number in place of cells.
  static constexpr Index progress = -1;
  Index store;
  Box box;
};

/// Half of the allowance is for halos, a quarter for answers to others, a quarter for this rank's threads.
Index halo_room() { return std::min<Index>(allowance(Use::exchange) / 2, 1 << 30); }
Index sending_room() { return allowance(Use::exchange) / 4; }
Index message_room() { return std::clamp<Index>(sending_room() / settings().threads, 4096, 16 << 20); }

}  // namespace

Exchange::Exchange(const std::vector<const Store*>& stores)
    : mailbox_([this](std::string_view question) { return answer(question); }, sending_room()) {
  for (const Store* store : stores) stores_[store->id()] = store;
  open_exchange = this;
}

Exchange::~Exchange() { open_exchange = nullptr; }

Exchange& Exchange::current() {
  if (open_exchange == nullptr) fail("internal error: another rank's cells are read outside a pass");
  return *open_exchange;
}

void Exchange::poll_current() {
  if (open_exchange != nullptr) open_exchange->poll();
}

comm::Mailbox::Ticket Exchange::ask(const Store& store, int owner, const View& dense, Counters& counters) {
  counters.bytes_exchanged += dense.bytes();
  return mailbox_.ask(owner, comm::to_bytes<Question>({{store.id(), dense.box}}),
                      {dense.data, static_cast<std::size_t>(dense.bytes())});
}

void Exchange::prefetch(const Store& store, const Box& box, Counters& counters) {
  const Distribution& shares = *store.profile().distribution;
  for (const int owner : shares.owners(box)) {
    const Box part = intersect(box, shares.share(owner));
    const Index bytes = part.cells() * size_of(store.type());
    if (owner == comm::rank() || prefetched_bytes_ + bytes > halo_room()) continue;
    prefetched_bytes_ += bytes;
    Buffer buffer(bytes);
    const View view = View::dense(buffer.data(), store.type(), part);
    prefetched_.push_back({store.id(), view, std::move(buffer), ask(store, owner, view, counters)});
  }
}

void Exchange::fetch(const Store& store, int owner, const View& out, Evaluator& evaluator) {
  const Stopwatch watch(evaluator.counters.exchange_ns);
  for (const Prefetched& halo : prefetched_) {
    if (halo.store != store.id() || !halo.view.box.contains(out.box)) continue;
    mailbox_.wait(halo.ticket);
    return copy(halo.view, out);
  }
  const Grid pieces(out.box, contiguous_piece(out.box.shape, message_room() / size_of(out.type)),
                    out.box.start);
  for (Index n = 0; n < pieces.size(); ++n) {
    const Cells cells = evaluator.borrow(out.type, pieces[n]);
    mailbox_.wait(ask(store, owner, cells.view, evaluator.counters));
    copy(cells.view, out.crop(pieces[n]));
  }
}

Index Exchange::progress_of(int rank) {
  Index progress = 0;
  mailbox_.wait(mailbox_.ask(rank, comm::to_bytes<Question>({{Question::progress, {}}}),
                             std::as_writable_bytes(std::span(&progress, 1))));
  return progress;
}

comm::Mailbox::Answer Exchange::answer(std::string_view words) noexcept {
  const Question question = comm::from_bytes<Question>(words)[0];
  if (question.store == Question::progress) {
    const auto progress = std::make_shared<Index>(progress_);
    return {std::as_bytes(std::span(progress.get(), 1)), progress};
  }
  const Store& store = *stores_.at(question.store);
  const auto bytes = static_cast<std::size_t>(question.box.cells() * size_of(store.type()));
  const auto buffer = std::make_shared<Buffer>(bytes);
  try {
    store.read(View::dense(buffer->data(), store.type(), question.box));
  } catch (...) {
    // The asker gets an answer all the same, so that it reaches the point where all ranks hear of the error.
    error_ = std::current_exception();
    std::memset(buffer->data(), 0, bytes);
  }
  return {{buffer->data(), bytes}, buffer};
}

void Exchange::close() {
  mailbox_.close();
  if (error_) std::rethrow_exception(error_);
}

}  // namespace slope::detail
