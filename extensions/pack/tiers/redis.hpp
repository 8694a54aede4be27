/// A connection to the Redis server that the environment names. It never waits long, and raises no signal.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

struct redisContext;

namespace slope::detail::pack {

struct RedisAddress {
  std::string host;
  int port = 0;
  std::string password;

  /// From SLOPE_REDIS and SLOPE_REDIS_PASSWORD. Nothing without the first, and an `Error` if it is malformed.
  static std::optional<RedisAddress> from_environment();
  /// `Redis at HOST:PORT`, and never the password.
  std::string label() const;
};

class Redis {
 public:
  using Command = std::vector<std::string_view>;
  /// A reply's string; nothing for a missing key.
  using Reply = std::optional<std::string>;

  /// `patience` is how long it waits for a connection, or for one pipeline's replies.
  Redis(const RedisAddress& address, std::chrono::milliseconds patience);

  /// Sends all commands before it reads a reply. After an `Error` the connection is of no more use.
  std::vector<Reply> pipeline(const std::vector<Command>& commands);

 private:
  using Clock = std::chrono::steady_clock;

  /// A program under `slope exec` may close every descriptor, and open something else under the same number.
  /// That must be neither written to nor closed, so the socket is known by its inode.
  struct Closer {
    std::uint64_t inode;
    void operator()(redisContext* context) const;
  };

  void wait_for(short event, Clock::time_point deadline) const;
  void send_all(std::string_view bytes, Clock::time_point deadline) const;
  Reply receive(Clock::time_point deadline);
  [[noreturn]] void fail_because(const std::string& reason) const;

  std::string label_;
  std::chrono::milliseconds patience_;
  std::unique_ptr<redisContext, Closer> context_;
};

}  // namespace slope::detail::pack
