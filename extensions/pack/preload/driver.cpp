#include "pack/preload/driver.hpp"

#include <fcntl.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <limits>

#include "core/text.hpp"
#include "pack/format/source_file.hpp"
#if H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

namespace slope::detail::pack {
namespace {

constexpr std::pair<unsigned, unsigned> built_with{H5_VERS_MAJOR, H5_VERS_MINOR};
/// From the range for drivers that are not registered with the HDF Group.
constexpr int driver_number = 401;

Originals* served = nullptr;
std::atomic<hid_t> latest_driver = H5I_INVALID_HID;

struct DriverFile : H5FD_t {
  std::string path;
  std::optional<Originals::Match> match;
  /// The file on the disk, opened only when it is needed.
  File real;
  int descriptor = -1;
  Index size = 0;
  haddr_t end_of_addresses = 0;

  const File& on_disk() {
    if (!real) real = File(path, O_RDONLY);
    return real;
  }
};

DriverFile& self(H5FD_t* file) { return *static_cast<DriverFile*>(file); }
const DriverFile& self(const H5FD_t* file) { return *static_cast<const DriverFile*>(file); }

H5FD_t* open_file(const char* name, unsigned flags, hid_t, haddr_t) noexcept try {
  if (flags != read_only) return nullptr;
  auto file = std::make_unique<DriverFile>();
  file->path = written_path(name);
  file->match = served->match(name);
  file->size = file->match ? served->size(file->match->source) : file->on_disk().size();
  return file.release();
} catch (const std::exception&) {
  return nullptr;  // HDF5 tries several places for a linked file, and reports when none has it
}

int compare(const H5FD_t* a, const H5FD_t* b) noexcept {
  const auto key = [](const DriverFile& file) {
    return file.match ? std::pair(file.match->source, std::string_view())
                      : std::pair(Index{-1}, std::string_view(file.path));
  };
  return key(self(a)) < key(self(b)) ? -1 : key(self(b)) < key(self(a));
}

bool read_from_pack(DriverFile& file, H5FD_mem_t type, Index offset, std::span<char> target) {
  const bool metadata =
      type == H5FD_MEM_SUPER || type == H5FD_MEM_BTREE || type == H5FD_MEM_LHEAP || type == H5FD_MEM_OHDR;
  try {
    served->read(file.match->source, offset, target, !metadata);
    return true;
  } catch (const Error& error) {
    const std::optional<Originals::Match> now = served->match(file.path);
    if (!now || now->gone) throw;
    static std::atomic_flag warned;
    if (!warned.test_and_set()) warn(text(error.what(), ". Reading from '", file.path, "' instead"));
    return false;
  }
}

herr_t read_file(H5FD_t* base, H5FD_mem_t type, hid_t, haddr_t address, std::size_t bytes,
                 void* buffer) noexcept try {
  DriverFile& file = self(base);
  const std::span target(static_cast<char*>(buffer), bytes);
  const auto offset = static_cast<Index>(address);
  if (file.match && read_from_pack(file, type, offset, target)) return 0;
  const Index present = std::clamp<Index>(file.size - offset, 0, std::ssize(target));
  file.on_disk().read(buffer, present, offset);
  std::ranges::fill(target.subspan(present), 0);
  return 0;
} catch (const std::exception& error) {
  warn(error.what());
  return -1;
}

/// A program that asks for the descriptor means to read the file itself.
herr_t get_handle(H5FD_t* base, hid_t, void** handle) noexcept try {
  self(base).descriptor = self(base).on_disk().descriptor();
  *handle = &self(base).descriptor;
  return 0;
} catch (const std::exception&) {
  return -1;
}

H5FD_class_t describe_driver() {
  H5FD_class_t driver{};
#if H5_VERSION_GE(1, 13, 2)
  driver.version = H5FD_CLASS_VERSION;
  driver.value = driver_number;
#endif
  driver.name = "slope_pack";
  driver.maxaddr = std::numeric_limits<Index>::max();
  driver.fc_degree = H5F_CLOSE_WEAK;
  driver.open = open_file;
  driver.close = [](H5FD_t* file) {
    delete &self(file);
    return 0;
  };
  driver.cmp = compare;
  driver.query = [](const H5FD_t*, unsigned long* flags) {
    *flags = H5FD_FEAT_DATA_SIEVE;
    return 0;
  };
  driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t) { return self(file).end_of_addresses; };
  driver.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t end) {
    self(file).end_of_addresses = end;
    return 0;
  };
  driver.get_eof = [](const H5FD_t* file, H5FD_mem_t) { return static_cast<haddr_t>(self(file).size); };
  driver.get_handle = get_handle;
  driver.read = read_file;
  driver.write = [](H5FD_t*, H5FD_mem_t, hid_t, haddr_t, std::size_t, const void*) { return -1; };
  const H5FD_mem_t free_lists[] = H5FD_FLMAP_DICHOTOMY;
  std::ranges::copy(free_lists, driver.fl_map);
  return driver;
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
    H5FD_class_t description = describe_driver();
    // H5close ends every driver, and the program may start HDF5 again.
    description.terminate = [] {
      drivers.clear();
      latest_driver = H5I_INVALID_HID;
      return 0;
    };
    const EarlierTable earlier(description);
    const LaterTable later{1, driver_number, ForeignTable<10>(description)};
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
