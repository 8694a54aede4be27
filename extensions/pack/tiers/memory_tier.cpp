#include "pack/tiers/memory_tier.hpp"

#include <unistd.h>

#include <iomanip>

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

using namespace std::chrono_literals;

constexpr auto patience = 1000ms;
/// A server that keeps answering later than a disk would is given up too.
constexpr auto slow_answer = 25ms;
constexpr auto slow_per_array = 250us;
constexpr int most_slow_answers = 8;

}  // namespace

std::string redis_key(const Header& header, std::string_view name) {
  return text("slope:", std::hex, std::setfill('0'), std::setw(16), header.arrays.checksum, ':', name);
}

MemoryTier::MemoryTier(std::string pack_path, const Header& header, const ArrayTable& table)
    : pack_path_(std::move(pack_path)),
      header_(header),
      table_(table),
      address_(RedisAddress::from_environment()),
      usable_(address_.has_value()) {}

std::vector<std::string> MemoryTier::fetch(std::span<const Index> arrays) {
  const std::lock_guard guard(mutex_);
  if (!usable_ || arrays.empty()) return {};
  try {
    return fetch_or_throw(arrays);
  } catch (const Error& error) {
    usable_ = false;
    redis_.reset();
    warn(text(error.what(), "; reading from '", pack_path_, "' instead"));
    return {};
  }
}

std::vector<std::string> MemoryTier::fetch_or_throw(std::span<const Index> arrays) {
  if (process_ != getpid()) redis_.emplace(*address_, patience);
  process_ = getpid();

  const std::string prefix = redis_key(header_, "");
  std::vector<std::string> keys;
  for (const Index array : arrays) keys.emplace_back(prefix).append(table_.name(array));
  std::vector<Redis::Command> commands;
  for (const std::string& key : keys) commands.push_back({"GET", key});

  const auto start = std::chrono::steady_clock::now();
  std::vector<Redis::Reply> replies = redis_->pipeline(commands);
  const bool slow = std::chrono::steady_clock::now() - start > slow_answer + slow_per_array * arrays.size();
  slow_in_a_row_ = slow ? slow_in_a_row_ + 1 : 0;
  if (slow_in_a_row_ == most_slow_answers) fail(address_->label(), " is slow");

  std::vector<std::string> copies;
  for (std::size_t n = 0; n < arrays.size(); ++n) {
    Redis::Reply& reply = replies[n];
    if (!reply || std::ssize(*reply) != table_.kind(arrays[n]).bytes ||
        checksum(*reply) != table_.arrays[arrays[n]].checksum)
      fail(address_->label(), reply ? " has a stale copy of '" : " has no copy of '", table_.name(arrays[n]),
           "' (see 'slope pack --reload')");
    copies.push_back(std::move(*reply));
  }
  return copies;
}

}  // namespace slope::detail::pack
