#include "comm/meeting.hpp"

#include <xxhash.h>

#include <algorithm>
#include <array>

#include "comm/session.hpp"
#include "core/text.hpp"

namespace slope::detail::comm {
namespace {

/// Enough for any path, and for an error that can still be read.
constexpr std::size_t longest_quote = 1000;

struct Outcome {
  bool is_unanimous;
  Index least;
};

Outcome compare(std::uint64_t hash, Index value) {
  std::array<Index, 3> words{static_cast<Index>(hash), static_cast<Index>(~hash), value};
  check(MPI_Allreduce(MPI_IN_PLACE, words.data(), 3, MPI_INT64_T, MPI_MIN, session().world), "MPI_Allreduce");
  return {words[0] == ~words[1], words[2]};
}

std::string words_of(int rank, std::string_view mine) {
  std::string words(mine.substr(0, 1 << 30));
  int size = static_cast<int>(words.size());
  check(MPI_Bcast(&size, 1, MPI_INT, rank, session().world), "MPI_Bcast");
  words.resize(size);
  check(MPI_Bcast(words.data(), size, MPI_BYTE, rank, session().world), "MPI_Bcast");
  return words;
}

/// The line in which `words` first differs from `other`.
std::string first_difference(const std::string& words, const std::string& other) {
  const std::size_t same = std::ranges::mismatch(words, other).in1 - words.begin();
  if (same == words.size() && same < other.size() && other[same] == '\n') return "no more than that";
  const std::size_t start = same == 0 ? 0 : words.rfind('\n', same - 1) + 1;
  const std::size_t first = same == other.size() && words[same] == '\n' ? same + 1 : start;
  return words.substr(first, std::min(words.find('\n', first) - first, longest_quote));
}

/// All ranks get here together.
[[noreturn]] void fail_to_agree(const Intention& mine, std::uint64_t verb_hash) {
  const std::string verb = words_of(0, mine.verb), objects = words_of(0, mine.objects);
  const bool is_like_first = verb == mine.verb && objects == mine.objects;
  const auto [is_one_call, other] = compare(verb_hash, is_like_first ? session().ranks - 1 : session().rank);
  const std::string other_verb = words_of(static_cast<int>(other), mine.verb),
                    other_objects = words_of(static_cast<int>(other), mine.objects);
  const bool same_verb = verb == other_verb;
  const std::string message = text(
      "rank 0 ", verb, " ", first_difference(objects, same_verb ? other_objects : " "), " where rank ", other,
      " ", other_verb, " ", first_difference(other_objects, same_verb ? objects : " "),
      "; the tasks of one launcher are one job and must all make the same calls, so give separate jobs a ",
      "launcher each");
  if (!is_one_call || !mine.is_first_step) lose_step(message);
  throw Error(message);
}

}  // namespace

Index meet(const Intention& intention, Index value) {
  if (session().ranks == 1) return value;
  // Ranks that clean up after different calls would not meet again.
  if (!session().lost_step.empty()) throw Error(session().lost_step);
  const std::uint64_t verb_hash = XXH3_64bits(intention.verb.data(), intention.verb.size());
  const Outcome outcome =
      compare(XXH3_64bits_withSeed(intention.objects.data(), intention.objects.size(), verb_hash), value);
  if (!outcome.is_unanimous) fail_to_agree(intention, verb_hash);
  return outcome.least;
}

}  // namespace slope::detail::comm
