#include "pack/packing/sources.hpp"

#include <fcntl.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <set>
#include <thread>
#include <tuple>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "formats/hdf5/library/driver.hpp"
#include "pack/format/pack_file.hpp"
#include "pack/format/source_file.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::pack {
namespace {

namespace fs = std::filesystem;

bool is_named_like_hdf5(const fs::path& path) {
  static const std::set<std::string> extensions{".h5", ".hdf5", ".hdf", ".he5", ".nc", ".nc4", ".nxs"};
  return extensions.contains(lower_case(path.extension()));
}

class Finder {
 public:
  void add_file(const fs::path& path, std::string prefix) {
    Candidate candidate(path.string());
    const Format* format = find_format(candidate);
    if (format != nullptr && format != &hdf5_format())
      fail("'", path.string(), "' is a ", format->name(), " file, not HDF5; convert it with 'nccopy -k nc4'");
    if (format == nullptr)
      fail("'", path.string(), "' is not an HDF5 or netCDF-4 file; repair it, or move it out of the sources");
    if (is_pack(File(path, O_RDONLY)))
      fail("'", path.string(), "' is a pack already; pack its sources instead");
    const std::optional<Fingerprint> fingerprint = fingerprint_of(path);
    if (!fingerprint) fail("'", path.string(), "' was removed while it was being packed");
    sources.push_back({path, std::move(prefix), *fingerprint});
  }

  void add_folder(const fs::path& folder, const std::string& prefix) {
    // A link to a folder above it would lead round for ever.
    const std::string resolved = resolved_path(folder);
    if (!open_folders_.insert(resolved).second) return;
    std::error_code error;
    for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error))
      add_entry(*entry, prefix + entry->path().filename().string() + '/');
    if (error) fail("cannot list '", folder.string(), "': ", error.message());
    open_folders_.erase(resolved);
  }

  std::vector<Source> sources;
  std::vector<std::string> passed_over;

 private:
  void add_entry(const fs::directory_entry& entry, const std::string& prefix) {
    std::error_code unknown;
    if (entry.is_directory(unknown)) return add_folder(entry, prefix);
    const bool regular = entry.is_regular_file(unknown);
    if (regular && is_pack(File(entry.path(), O_RDONLY))) return;
    if (is_named_like_hdf5(entry) || (regular && h5::has_signature(*InputFile::open(entry.path()))))
      add_file(entry, prefix);
    else
      passed_over.push_back(entry.path());
  }

  std::set<std::string> open_folders_;
};

/// File times tick coarsely, so a write just after the last one could leave a fingerprint as it is.
void outwait_last_tick(const std::vector<Source>& sources) {
  using namespace std::chrono;
  const nanoseconds now = system_clock::now().time_since_epoch();
  nanoseconds wait{};
  for (const Source& source : sources) {
    const nanoseconds changed(source.fingerprint.changed);
    const nanoseconds tick = changed % 1s == 0s ? 2s : 20ms;
    wait = std::max(wait, std::min(changed + tick - now, tick));
  }
  std::this_thread::sleep_for(wait);
}

}  // namespace

void Source::check_unchanged() const {
  if (fingerprint_of(path) != fingerprint)
    fail("'", path, "' changed while it was being packed; pack it when nothing writes to it");
}

std::vector<Source> find_sources(const std::vector<std::string>& arguments, const std::string& output) {
  Finder finder;
  for (const fs::path path : arguments) {
    std::error_code unknown;
    if (fs::is_directory(path, unknown))
      finder.add_folder(path, "");
    else
      finder.add_file(path, arguments.size() == 1 ? "" : path.filename().string() + '/');
  }
  std::vector<Source>& sources = finder.sources;
  if (sources.empty()) fail("there is no HDF5 file in '", arguments.front(), "'");
  if (const auto& others = finder.passed_over; !others.empty())
    warn(text("passing over ", others.size(), others.size() == 1 ? " file that is" : " files that are",
              " not HDF5, such as '", std::ranges::min(others), "'"));

  std::ranges::sort(sources, {}, [](const Source& source) { return std::tie(source.prefix, source.path); });
  for (std::size_t n = 0; n < sources.size(); ++n) {
    std::error_code unknown;
    if (fs::equivalent(sources[n].path, output, unknown))
      fail("the pack would replace its source '", sources[n].path, "'; choose another name for it");
    if (n > 0 && sources[n].prefix.starts_with(sources[n - 1].prefix))
      fail("'", sources[n - 1].path, "' and '", sources[n].path, "' would both be '", sources[n - 1].prefix,
           "' in the pack; pack a folder that holds both");
  }
  outwait_last_tick(sources);
  return std::move(sources);
}

}  // namespace slope::detail::pack
