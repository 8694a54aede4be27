/// Calls that all ranks make together, from the thread that made the Runtime and outside any pass.
/// With one rank they need no MPI. None has a limit on size. Each first checks that all ranks are making that
/// very call. If not, it throws on all of them, and so does every later one.
#pragma once

#include <cstring>
#include <functional>
#include <slope/shape.hpp>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace slope::detail::comm {

int rank();
int ranks();

/// Throws on all ranks unless they all mean the same, with an error such as "rank 0 opens 'a' in 'jan.nc'
/// where rank 1 opens 'a' in 'feb.nc'". Each line of `objects` reads on from the `verb`. It costs one small
/// reduction. Ranks that had the same verb are still in step afterwards.
void agree(std::string_view verb, std::string_view objects);
/// Words that stand for these bytes, where there are too many to quote: `the checksum 5e1f...`
std::string digest(std::string_view bytes);

void barrier();
Index sum(Index value);
Index min(Index value);
Index max(Index value);
/// Element by element, in place, wrapping on overflow.
void sum(std::span<Index> values);

/// `bytes` has the same size on every rank.
void broadcast(std::span<std::byte> bytes, int root);
/// What `root` passed, on every rank.
std::string broadcast(std::string bytes, int root = 0);
/// What each rank passed, on rank 0; nothing elsewhere.
std::vector<std::string> gather(std::string_view bytes);
/// What each rank passed, on every rank.
std::vector<std::string> all_gather(std::string_view bytes);
/// Sends `outgoing[r]` to rank r, and returns what each rank sent here.
std::vector<std::string> all_to_all(std::vector<std::string> outgoing);

/// Merges what all ranks passed along a tree, lower ranks on the left, and gives every rank the result.
std::string all_reduce(std::string bytes, const std::function<std::string(std::string, std::string)>& merge);

/// Runs `body`, which makes no collective call. If it throws on any rank, all throw the lowest one's error.
void together(const std::function<void()>& body);
/// The same, with `body` run on rank 0 alone.
void on_root(const std::function<void()>& body);

template <class T>
std::string to_bytes(const std::vector<T>& values) {
  static_assert(std::is_trivially_copyable_v<T>);
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
std::vector<T> from_bytes(std::string_view bytes) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::vector<T> values(bytes.size() / sizeof(T));
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), values.size() * sizeof(T));
  return values;
}

}  // namespace slope::detail::comm
