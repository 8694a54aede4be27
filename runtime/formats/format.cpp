#include "formats/format.hpp"

#include <array>
#include <mutex>

#include "core/text.hpp"

namespace slope::detail {
namespace {

/// They are asked in this order. HDF5 comes last, because it takes a save to any path.
auto all_formats() { return std::array{&netcdf3_format(), &hdf5_format()}; }

/// Never destroyed, because a user's global array may close its file after this file's statics are gone.
std::recursive_mutex& library_mutex() {
  static auto* const mutex = new std::recursive_mutex;
  return *mutex;
}

/// How often the thread that holds the mutex has taken it.
int lock_depth = 0;

}  // namespace

LibraryLock::LibraryLock() {
  library_mutex().lock();
  if (lock_depth++ > 0) return;
  for (const Format* format : all_formats()) format->enter_library();
}

LibraryLock::~LibraryLock() {
  if (--lock_depth == 0)
    for (const Format* format : all_formats()) format->leave_library();
  library_mutex().unlock();
}

const Format* find_format(Candidate& candidate) {
  for (const Format* format : all_formats())
    if (format->recognises(candidate)) return format;
  return nullptr;
}

const Format& require_format(Candidate& candidate) {
  if (const Format* format = find_format(candidate)) return *format;
  fail("'", candidate.path(), "' is ", candidate.file()->size() == 0 ? "empty, " : "",
       "not an HDF5 or netCDF file");
}

ContainerPtr open_container(const std::string& path) {
  Candidate candidate(path);
  return require_format(candidate).open(candidate);
}

const saving::Saver& saving::saver_of(const std::string& path) {
  for (const Format* format : all_formats())
    if (const Saver* saver = format->saver(path)) return *saver;
  fail("Slope writes no format that '", path, "' could have");
}

}  // namespace slope::detail
