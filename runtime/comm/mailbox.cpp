#include "comm/mailbox.hpp"

#include <list>
#include <mutex>
#include <thread>

#include "comm/session.hpp"

namespace slope::detail::comm {
namespace {

/// A rank that has closed its mailbox may ask the next one's questions of a rank that has not yet noticed
/// the closing. It cannot get two ahead, so two tags keep them apart.
int next_request_tag() {
  static bool odd = false;
  odd = !odd;
  return odd ? odd_request_tag : even_request_tag;
}

bool finished(MPI_Request& request) {
  int done = 0;
  check(MPI_Test(&request, &done, MPI_STATUS_IGNORE), "MPI_Test");
  return done != 0;
}

struct Question {
  int rank;
  std::string words;
  std::span<std::byte> answer;
  Mailbox::Ticket ticket;
  MPI_Request sent = MPI_REQUEST_NULL, received = MPI_REQUEST_NULL;
};

struct Reply {
  Mailbox::Answer answer;
  MPI_Request sent = MPI_REQUEST_NULL;
};

}  // namespace

struct Mailbox::State {
  Serve serve;
  Index sending_limit = 0, sending = 0;
  const int request_tag = next_request_tag();
  const std::thread::id owner = std::this_thread::get_id();
  std::mutex mutex;
  std::list<Question> queued;  // under the mutex
  std::list<Question> posted;
  std::list<Reply> replies;

  /// A rank answers in the order it was asked and MPI keeps that order, so answers need no numbers.
  void post_questions() {
    std::list<Question> fresh;
    {
      const std::lock_guard lock(mutex);
      fresh.swap(queued);
    }
    for (Question& q : fresh) {
      check(MPI_Irecv(q.answer.data(), static_cast<int>(q.answer.size()), MPI_BYTE, q.rank, reply_tag,
                      session().world, &q.received),
            "MPI_Irecv");
      check(MPI_Isend(q.words.data(), static_cast<int>(q.words.size()), MPI_BYTE, q.rank, request_tag,
                      session().world, &q.sent),
            "MPI_Isend");
    }
    posted.splice(posted.end(), fresh);
  }

  void answer_questions() {
    while (sending < sending_limit) {
      int waiting = 0, size = 0;
      MPI_Status status;
      check(MPI_Iprobe(MPI_ANY_SOURCE, request_tag, session().world, &waiting, &status), "MPI_Iprobe");
      if (waiting == 0) return;
      check(MPI_Get_count(&status, MPI_BYTE, &size), "MPI_Get_count");
      std::string words(size, '\0');
      check(MPI_Recv(words.data(), size, MPI_BYTE, status.MPI_SOURCE, request_tag, session().world,
                     MPI_STATUS_IGNORE),
            "MPI_Recv");
      Reply& reply = replies.emplace_back(Reply{serve(words)});
      sending += std::ssize(reply.answer.bytes);
      check(MPI_Isend(reply.answer.bytes.data(), static_cast<int>(reply.answer.bytes.size()), MPI_BYTE,
                      status.MPI_SOURCE, reply_tag, session().world, &reply.sent),
            "MPI_Isend");
    }
  }

  void retire() {
    posted.remove_if([](Question& q) {
      if (!finished(q.sent) || !finished(q.received)) return false;
      *q.ticket = true;
      return true;
    });
    replies.remove_if([&](Reply& reply) {
      if (!finished(reply.sent)) return false;
      sending -= std::ssize(reply.answer.bytes);
      return true;
    });
  }
};

Mailbox::Mailbox(Serve serve, Index sending_limit) : state_(std::make_unique<State>()) {
  state_->serve = std::move(serve);
  state_->sending_limit = sending_limit;
}

Mailbox::~Mailbox() = default;

Mailbox::Ticket Mailbox::ask(int rank, std::string question, std::span<std::byte> answer) {
  auto ticket = std::make_shared<std::atomic<bool>>(false);
  const std::lock_guard lock(state_->mutex);
  state_->queued.push_back({rank, std::move(question), answer, ticket});
  return ticket;
}

void Mailbox::wait(const Ticket& ticket) {
  while (!*ticket) {
    poll();
    if (!*ticket) std::this_thread::yield();
  }
}

void Mailbox::poll() {
  if (std::this_thread::get_id() != state_->owner) return;
  state_->post_questions();
  state_->answer_questions();
  state_->retire();
}

void Mailbox::close() {
  const auto poll_until = [&](auto&& done) {
    for (poll(); !done(); poll()) std::this_thread::yield();
  };
  poll_until([&] { return state_->posted.empty(); });
  MPI_Request all_closed = MPI_REQUEST_NULL;
  check(MPI_Ibarrier(session().world, &all_closed), "MPI_Ibarrier");
  poll_until([&] { return finished(all_closed) && state_->replies.empty(); });
}

}  // namespace slope::detail::comm
