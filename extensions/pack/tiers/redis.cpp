#include "pack/tiers/redis.hpp"

#include <fcntl.h>
#include <hiredis/hiredis.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <charconv>
#include <cstdlib>
#include <system_error>

#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

std::string errno_text() { return std::generic_category().message(errno); }

/// Zero for a descriptor that is not an open socket.
std::uint64_t socket_inode(int descriptor) {
  struct stat status{};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

void append_formatted(const Redis::Command& command, std::string& request) {
  std::vector<const char*> words;
  std::vector<std::size_t> sizes;
  for (const std::string_view word : command) {
    words.push_back(word.data());
    sizes.push_back(word.size());
  }
  char* formatted = nullptr;
  const auto size =
      redisFormatCommandArgv(&formatted, static_cast<int>(words.size()), words.data(), sizes.data());
  if (size < 0) throw std::bad_alloc();
  const std::unique_ptr<char, decltype(&redisFreeCommand)> owner(formatted, redisFreeCommand);
  request.append(formatted, size);
}

}  // namespace

std::optional<RedisAddress> RedisAddress::from_environment() {
  const std::string value = environment("SLOPE_REDIS");
  if (value.empty()) return std::nullopt;
  RedisAddress address;
  if (const std::size_t colon = value.rfind(':'); colon != std::string::npos) {
    address.host = value.substr(0, colon);
    if (*std::from_chars(value.data() + colon + 1, value.data() + value.size(), address.port).ptr != '\0')
      address.port = 0;
  }
  if (address.host.starts_with('[') && address.host.ends_with(']'))
    address.host = address.host.substr(1, address.host.size() - 2);
  // The value is not repeated, since a URL may hold a password.
  if (address.host.empty() || address.host.find_first_of("/@") != std::string::npos || address.port < 1 ||
      address.port > 65535)
    fail(
        "SLOPE_REDIS is not of the form HOST:PORT; write it like 127.0.0.1:6379, and put a password in "
        "SLOPE_REDIS_PASSWORD");
  if (const char* password = std::getenv("SLOPE_REDIS_PASSWORD")) address.password = password;
  return address;
}

std::string RedisAddress::label() const { return text("Redis at ", host, ":", port); }

void Redis::Closer::operator()(redisContext* context) const {
  if (inode != 0 && socket_inode(context->fd) == inode)
    redisFree(context);
  else
    redisFreeKeepFd(context);
}

Redis::Redis(const RedisAddress& address, std::chrono::milliseconds patience)
    : label_(address.label()), patience_(patience) {
  const timeval timeout{patience.count() / 1000, patience.count() % 1000 * 1000};
  context_.reset(redisConnectWithTimeout(address.host.c_str(), address.port, timeout));
  if (!context_) throw std::bad_alloc();
  context_.get_deleter().inode = socket_inode(context_->fd);
  if (context_->err != 0) fail_because(text("cannot be reached (", context_->errstr, ")"));
  if (fcntl(context_->fd, F_SETFD, FD_CLOEXEC) != 0) fail_because("cannot be reached (" + errno_text() + ")");
  if (!address.password.empty()) pipeline({{"AUTH", address.password}});
}

std::vector<Redis::Reply> Redis::pipeline(const std::vector<Command>& commands) {
  if (socket_inode(context_->fd) != context_.get_deleter().inode)
    fail_because("is lost (the program has closed the connection)");
  std::string request;
  for (const Command& command : commands) append_formatted(command, request);
  const Clock::time_point deadline = Clock::now() + patience_;
  send_all(request, deadline);
  std::vector<Reply> replies(commands.size());
  for (Reply& reply : replies) reply = receive(deadline);
  return replies;
}

void Redis::wait_for(short event, Clock::time_point deadline) const {
  for (pollfd socket{context_->fd, event, 0};;) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
    const int ready = poll(&socket, 1, static_cast<int>(std::max<Index>(left, 0)));
    if (ready > 0) return;
    if (ready == 0) fail_because(text("does not answer within ", patience_.count(), " ms"));
    if (errno != EINTR) fail_because("is lost (" + errno_text() + ")");
  }
}

// hiredis would use write(2), whose SIGPIPE ends the program when the server has gone.
void Redis::send_all(std::string_view bytes, Clock::time_point deadline) const {
  while (!bytes.empty()) {
    const ssize_t sent = send(context_->fd, bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent >= 0)
      bytes.remove_prefix(sent);
    else if (errno == EAGAIN || errno == EINTR)
      wait_for(POLLOUT, deadline);
    else
      fail_because("is lost (" + errno_text() + ")");
  }
}

Redis::Reply Redis::receive(Clock::time_point deadline) {
  void* parsed = nullptr;
  while (redisGetReplyFromReader(context_.get(), &parsed) == REDIS_OK && parsed == nullptr) {
    wait_for(POLLIN, deadline);
    if (redisBufferRead(context_.get()) != REDIS_OK) break;
  }
  if (parsed == nullptr) fail_because(text("is lost (", context_->errstr, ")"));
  const std::unique_ptr<redisReply, decltype(&freeReplyObject)> reply(static_cast<redisReply*>(parsed),
                                                                      freeReplyObject);
  if (reply->type == REDIS_REPLY_ERROR) {
    // Only the error's code is repeated: the rest may quote the command, and so the password.
    const std::string_view said(reply->str, reply->len);
    const std::string_view code = said.substr(0, said.find(' '));
    const bool password = code == "NOAUTH" || code == "WRONGPASS" || said.starts_with("ERR AUTH");
    fail_because(text("refuses with ", code, password ? " (check SLOPE_REDIS_PASSWORD)" : ""));
  }
  if (reply->type != REDIS_REPLY_STRING) return std::nullopt;
  return std::string(reply->str, reply->len);
}

void Redis::fail_because(const std::string& reason) const { fail(label_, " ", reason); }

}  // namespace slope::detail::pack
