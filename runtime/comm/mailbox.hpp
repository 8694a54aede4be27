/// Questions and answers between ranks while they compute.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <slope/shape.hpp>
#include <span>
#include <string>
#include <string_view>

namespace slope::detail::comm {

/// Any thread may ask, but only the one that made the mailbox calls MPI, in `poll`. So MPI needs no thread
/// support, and that thread must poll often and whenever it waits. All ranks open and close one together.
class Mailbox {
 public:
  struct Answer {
    std::span<const std::byte> bytes;
    /// Keeps the bytes alive until they have been sent.
    std::shared_ptr<const void> owner;
  };
  /// Must not throw, and must give as many bytes as the asker expects.
  using Serve = std::function<Answer(std::string_view question)>;
  /// Turns true when the answer has arrived.
  using Ticket = std::shared_ptr<std::atomic<bool>>;

  /// No more questions are taken while `sending_limit` bytes of answers are under way.
  Mailbox(Serve serve, Index sending_limit);
  ~Mailbox();

  /// `answer` is at most 1 GiB, and stays valid until the ticket turns true or the mailbox is closed.
  Ticket ask(int rank, std::string question, std::span<std::byte> answer);
  void wait(const Ticket& ticket);
  /// Moves messages along. Does nothing on other threads.
  void poll();
  /// Keeps answering until every rank has closed its mailbox.
  void close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace slope::detail::comm
