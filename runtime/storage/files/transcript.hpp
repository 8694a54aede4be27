/// What one rank learnt from the file system while it opened something, so that others need not ask again.
///
/// They run the same code, and while a transcript is current on their thread its answers stand in for the
/// system's. Whatever it lacks they ask for themselves. So no format needs to know of it.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "storage/files/input_file.hpp"

namespace slope::detail {

class Transcript {
 public:
  /// An empty one, which takes notes until they fill `room` bytes.
  explicit Transcript(Index room) : room_(room) {}
  /// Another rank's, from its `serialise`. It leaves out the files that are not the same here, as on disks of
  /// each node's own.
  explicit Transcript(std::string_view bytes);
  std::string serialise() const;

  /// Runs `body` with this one current.
  void during(const std::function<void()>& body);
  /// Null when there is none.
  static Transcript* current();

  /// Null for a file that it does not cover. Paths are absolute.
  const Stamp* stamp_of(const std::string& path) const;
  void note_file(const std::string& path, const Stamp& stamp, Index changed_ns);
  /// Gives bytes of a file that it covers, and has `ask` fetch those that it lacks.
  void read(const std::string& path, void* data, Index bytes, Index offset, const std::function<void()>& ask);

  /// What `ask` gives, or gave when the current transcript was made. `question` says all that it depends on.
  static std::string answer(const std::string& question, const std::function<std::string()>& ask);

 private:
  struct Notes {
    Stamp stamp;
    Index changed_ns = 0;
    /// By offset and length.
    std::map<std::pair<Index, Index>, std::string> reads;
  };

  Index room_ = 0;
  std::map<std::string, Notes> files_;
  std::map<std::string, std::string> answers_;
};

/// Runs `open(n)` on every rank for each n below `count`, in no fixed order. Each is run first by one rank,
/// and the others then follow its transcript: they touch a file only when they come to read its cells.
/// `open` makes no collective call. The error of the lowest n is raised on all ranks. Collective.
void share_opening(Index count, const std::function<void(Index n)>& open);

}  // namespace slope::detail
