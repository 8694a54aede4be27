#include "save/repair.hpp"

#include <unistd.h>

#include <filesystem>

#include "comm/collective.hpp"
#include "core/pending_file.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "storage/files/journal.hpp"
#include "storage/files/marks.hpp"
#include "write/parts.hpp"

namespace slope::detail::saving {
namespace {

namespace fs = std::filesystem;

void repair_file(const std::string& path, std::vector<std::string>& done) {
  bool can_trim = false;
  comm::on_root([&] {
    if (saved::recover(path)) done.push_back("finished an interrupted save into '" + path + "'");
    if (PendingFile::remove_leftovers(path))
      done.push_back("removed the unfinished work of a save into '" + path + "'");
    std::error_code error;
    if (!fs::exists(path, error)) return;
    Candidate candidate(path);
    const Format* format = find_format(candidate);
    if (format == nullptr && candidate.file()->size() > 0) require_format(candidate);
    can_trim = format != nullptr && format->saver(path) != nullptr && access(path.c_str(), W_OK) == 0;
  });
  if (comm::max(can_trim ? 1 : 0) == 0) return;
  saver_of(path).transact(path, [&](Transaction& transaction) {
    if (transaction.trim()) done.push_back("cut unused bytes from the end of '" + path + "'");
  });
}

}  // namespace

std::vector<std::string> repair(const std::string& path) {
  std::vector<std::string> done;
  repair_file(path, done);
  repair_file(saved::parts_index(path), done);
  comm::on_root([&] {
    if (settle_parts(path)) done.push_back("tidied '" + saved::parts_folder(path) + "'");
    std::error_code error;
    if (done.empty() && !fs::exists(path, error) && !fs::exists(saved::parts_index(path), error))
      fail("cannot open '", path, "': there is no such file");
  });
  return done;
}

}  // namespace slope::detail::saving
