#include "save/repair.hpp"

#include <unistd.h>

#include <filesystem>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "formats/hdf5/write/transaction.hpp"
#include "storage/files/input_file.hpp"
#include "storage/files/journal.hpp"
#include "storage/files/marks.hpp"
#include "write/parts.hpp"

namespace slope::detail::saving {
namespace {

namespace fs = std::filesystem;

/// Cuts off what a save appended before it was killed.
bool trim(const std::string& path) {
  bool trimmed = false;
  Transaction::run(path, [&](Transaction& transaction) {
    transaction.edit([&](hid_t) {
      Output& output = *transaction.output();
      trimmed = output.bytes().scratch() != nullptr && output.bytes().file().size() > output.end();
      if (trimmed) output.bytes().file().resize(output.end());
    });
  });
  return trimmed;
}

void repair_file(const std::string& path, std::vector<std::string>& done) {
  bool can_trim = false;
  comm::on_root([&] {
    if (saved::recover(path)) done.push_back("finished an interrupted save into '" + path + "'");
    if (PendingFile::remove_leftovers(path))
      done.push_back("removed the unfinished work of a save into '" + path + "'");
    std::error_code error;
    if (!fs::exists(path, error)) return;
    const InputFilePtr file = InputFile::open(path);
    if (file->format() == Format::unknown && file->size() > 0)
      fail("'", path, "' is not an HDF5 or netCDF file");
    can_trim = file->format() == Format::hdf5 && access(path.c_str(), W_OK) == 0;
  });
  if (comm::max(can_trim ? 1 : 0) > 0 && trim(path))
    done.push_back("cut unused bytes from the end of '" + path + "'");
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
