#include "storage/files/transcript.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <optional>

#include "comm/collective.hpp"
#include "core/memory.hpp"
#include "core/scoped.hpp"

namespace slope::detail {
namespace {

/// So many are opened at once, by as many ranks. More would hold more transcripts in memory.
constexpr Index round_size = 32;
/// For the transcripts of one round. Each rank reads for itself what is beyond it.
constexpr Index least_room = 4 << 20, most_room = 64 << 20;

thread_local Transcript* current_transcript = nullptr;

template <class T>
void put(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

void put_text(std::string& bytes, const std::string& text) {
  put(bytes, text.size());
  bytes += text;
}

template <class T>
T take(std::string_view& bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

std::string take_text(std::string_view& bytes) {
  const auto size = take<std::size_t>(bytes);
  std::string text(bytes.substr(0, size));
  bytes.remove_prefix(size);
  return text;
}

std::string host_name() {
  char host[256] = {};
  return gethostname(host, sizeof host - 1) == 0 ? host : "";
}

/// Each machine has its own number for a shared file system. One file that is the same here, down to the
/// time of its inode, shows which that is, for all files that `host` has on it.
std::optional<std::uint64_t> device_here(const std::string& host, const std::string& path,
                                         const Stamp& theirs, Index changed_ns) {
  static auto& known = *new std::map<std::pair<std::string, std::uint64_t>, std::uint64_t>;
  if (const auto found = known.find({host, theirs.device}); found != known.end()) return found->second;
  struct stat ours{};
  if (stat(path.c_str(), &ours) != 0 || ours.st_ino != theirs.inode || ours.st_size != theirs.size ||
      in_nanoseconds(ours.st_mtim) != theirs.modified_ns || in_nanoseconds(ours.st_ctim) != changed_ns)
    return std::nullopt;
  return known[{host, theirs.device}] = ours.st_dev;
}

}  // namespace

Transcript::Transcript(std::string_view bytes) {
  const std::string host = take_text(bytes);
  for (auto left = take<std::size_t>(bytes); left > 0; --left) {
    std::string question = take_text(bytes);
    answers_.emplace(std::move(question), take_text(bytes));
  }
  while (!bytes.empty()) {
    const std::string path = take_text(bytes);
    Notes notes{take<Stamp>(bytes), take<Index>(bytes), {}};
    for (auto left = take<std::size_t>(bytes); left > 0; --left) {
      const auto offset = take<Index>(bytes);
      std::string read = take_text(bytes);
      notes.reads[{offset, std::ssize(read)}].swap(read);
    }
    const auto device = device_here(host, path, notes.stamp, notes.changed_ns);
    if (!device) continue;
    notes.stamp.device = *device;
    files_.emplace(path, std::move(notes));
  }
}

std::string Transcript::serialise() const {
  std::string bytes;
  put_text(bytes, host_name());
  put(bytes, answers_.size());
  for (const auto& [question, answer] : answers_) {
    put_text(bytes, question);
    put_text(bytes, answer);
  }
  for (const auto& [path, notes] : files_) {
    put_text(bytes, path);
    put(bytes, notes.stamp);
    put(bytes, notes.changed_ns);
    put(bytes, notes.reads.size());
    for (const auto& [place, read] : notes.reads) {
      put(bytes, place.first);
      put_text(bytes, read);
    }
  }
  return bytes;
}

void Transcript::during(const std::function<void()>& body) {
  const Scoped scope(current_transcript, this);
  body();
}

Transcript* Transcript::current() { return current_transcript; }

const Stamp* Transcript::stamp_of(const std::string& path) const {
  const auto found = files_.find(path);
  return found == files_.end() ? nullptr : &found->second.stamp;
}

void Transcript::note_file(const std::string& path, const Stamp& stamp, Index changed_ns) {
  if (room_ > 0) files_.emplace(path, Notes{stamp, changed_ns, {}});
}

void Transcript::read(const std::string& path, void* data, Index bytes, Index offset,
                      const std::function<void()>& ask) {
  auto& reads = files_.at(path).reads;
  if (const auto found = reads.find({offset, bytes}); found != reads.end()) {
    std::memcpy(data, found->second.data(), bytes);
    return;
  }
  ask();
  if (bytes >= room_) return;
  room_ -= bytes;
  reads[{offset, bytes}].assign(static_cast<const char*>(data), bytes);
}

std::string Transcript::answer(const std::string& question, const std::function<std::string()>& ask) {
  if (current() == nullptr) return ask();
  auto& answers = current()->answers_;
  const auto found = answers.find(question);
  return found != answers.end() ? found->second : answers.emplace(question, ask()).first->second;
}

void share_opening(Index count, const std::function<void(Index n)>& open) {
  if (comm::ranks() == 1)
    return comm::together([&] {
      for (Index n = 0; n < count; ++n) open(n);
    });
  // Ranks that are far apart are on different nodes.
  const Index openers = std::min<Index>(comm::ranks(), round_size);
  const auto opener_of = [&](Index n) { return n % openers * (comm::ranks() / openers); };
  for (Index first = 0; first < count; first += round_size) {
    const Index stop = std::min(first + round_size, count);
    const Index room = std::clamp(allowance(Use::work), least_room, most_room) / (stop - first);
    std::string mine;
    std::map<Index, std::exception_ptr> errors;
    for (Index n = first; n < stop; ++n) {
      if (opener_of(n) != comm::rank()) continue;
      Transcript transcript(room);
      try {
        transcript.during([&] { open(n); });
      } catch (...) {
        errors[n] = std::current_exception();
      }
      put_text(mine, transcript.serialise());
    }
    const std::vector<std::string> all = comm::all_gather(mine);
    std::vector<std::string_view> unread(all.begin(), all.end());
    comm::together([&] {
      for (Index n = first; n < stop; ++n) {
        if (errors.contains(n)) std::rethrow_exception(errors[n]);
        if (opener_of(n) != comm::rank())
          Transcript(take_text(unread[opener_of(n)])).during([&] { open(n); });
      }
    });
  }
}

}  // namespace slope::detail
