#include "pack/preload/driver.hpp"

#include <fcntl.h>

#include <algorithm>
#include <atomic>
#include <cstring>

#include "core/text.hpp"
#include "formats/hdf5/library/driver_table.hpp"
#include "pack/format/source_file.hpp"

namespace slope::detail::pack {
namespace {

constexpr std::pair<unsigned, unsigned> built_with{H5_VERS_MAJOR, H5_VERS_MINOR};

Originals* served = nullptr;
std::atomic<hid_t> latest_driver = H5I_INVALID_HID;

/// A file as the pack has it, or else as the disk has it.
class Original final : public h5::Medium {
 public:
  explicit Original(const char* name)
      : path_(written_path(name)),
        match_(served->match(name)),
        size_(match_ ? served->size(match_->source) : on_disk().size()) {
    identity = {match_ ? match_->source : -1, match_ ? "" : path_};
  }

  Index size() const noexcept override { return size_; }

  herr_t read(H5FD_mem_t kind, void* data, Index bytes, Index offset) noexcept override try {
    const std::span target(static_cast<char*>(data), bytes);
    if (match_ && read_from_pack(kind, offset, target)) return 0;
    const Index present = std::clamp<Index>(size_ - offset, 0, bytes);
    on_disk().read(data, present, offset);
    std::ranges::fill(target.subspan(present), 0);
    return 0;
  } catch (const std::exception& error) {
    warn(error.what());
    return -1;
  }

  int& descriptor() { return descriptor_ = on_disk().descriptor(); }

 private:
  const File& on_disk() {
    if (!real_) real_ = File(path_, O_RDONLY);
    return real_;
  }

  bool read_from_pack(H5FD_mem_t kind, Index offset, std::span<char> target) const {
    const bool metadata =
        kind == H5FD_MEM_SUPER || kind == H5FD_MEM_BTREE || kind == H5FD_MEM_LHEAP || kind == H5FD_MEM_OHDR;
    try {
      served->read(match_->source, offset, target, !metadata);
      return true;
    } catch (const Error& error) {
      const std::optional<Originals::Match> now = served->match(path_);
      if (!now || now->gone) throw;
      static std::atomic_flag warned;
      if (!warned.test_and_set()) warn(text(error.what(), ". Reading from '", path_, "' instead"));
      return false;
    }
  }

  std::string path_;
  std::optional<Originals::Match> match_;
  /// Opened only when it is needed.
  File real_;
  int descriptor_ = -1;
  Index size_;
};

H5FD_t* open_file(const char* name, unsigned flags, hid_t, haddr_t) noexcept try {
  return flags == read_only ? new h5::DriverFile{{}, std::make_shared<Original>(name)} : nullptr;
} catch (const std::exception&) {
  return nullptr;  // HDF5 tries several places for a linked file, and reports when none has it
}

/// A program that asks for the descriptor means to read the file itself.
herr_t get_handle(H5FD_t* file, hid_t, void** handle) noexcept try {
  *handle = &static_cast<Original&>(h5::medium_of(file)).descriptor();
  return 0;
} catch (const std::exception&) {
  return -1;
}

/// The table of a driver as another release of HDF5 than this build's lays it out, such as that of a Python
/// wheel. All have the same members from `name` to `write`, and differ in how many functions follow.
template <int OptionalFunctions>
struct ForeignTable {
  explicit ForeignTable(const H5FD_class_t& driver) {
    std::memcpy(common, reinterpret_cast<const char*>(&driver) + offsetof(H5FD_class_t, name), sizeof common);
    std::ranges::copy(driver.fl_map, free_lists);
  }

  alignas(void*) char common[offsetof(H5FD_class_t, write) + sizeof(void*) - offsetof(H5FD_class_t, name)];
  void* optional_functions[OptionalFunctions] = {};
  H5FD_mem_t free_lists[H5FD_MEM_NTYPES];
};

/// Of 1.10 and 1.12.
using EarlierTable = ForeignTable<4>;

/// Of 1.14 and 2. The library refuses a version that is not its own.
struct LaterTable {
  unsigned version;
  int number;
  ForeignTable<10> rest;
};

}  // namespace

bool takes_driver(const Library& library) {
  const auto [major, minor] = library.version();
  return library.version() == built_with || major == 2 ||
         (major == 1 && (minor == 10 || minor == 12 || minor == 14));
}

hid_t pack_driver(Library& library, Originals& originals) {
  static auto& mutex = *new std::mutex;
  static auto& drivers = *new std::map<const Library*, hid_t>;
  const std::lock_guard guard(mutex);
  served = &originals;
  if (!drivers.contains(&library)) {
    H5FD_class_t description = h5::driver_table("slope_pack", h5::DriverNumber::preloaded, open_file);
    description.get_handle = get_handle;
    // H5close ends every driver, and the program may start HDF5 again.
    description.terminate = [] {
      drivers.clear();
      latest_driver = H5I_INVALID_HID;
      return 0;
    };
    const EarlierTable earlier(description);
    const LaterTable later{1, static_cast<int>(h5::DriverNumber::preloaded), ForeignTable<10>(description)};
    const void* table = &description;
    if (library.version() != built_with)
      table = library.version() < std::pair(1U, 13U) ? static_cast<const void*>(&earlier) : &later;
    const hid_t driver = SLOPE_H5(library, H5FDregister)(static_cast<const H5FD_class_t*>(table));
    require(driver);
    drivers[&library] = driver;
  }
  return latest_driver = drivers[&library];
}

bool is_pack_driver(hid_t driver) { return driver >= 0 && driver == latest_driver; }

}  // namespace slope::detail::pack
