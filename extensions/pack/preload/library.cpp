#include "pack/preload/library.hpp"

#include <dlfcn.h>
#include <link.h>

#include <utility>
#include <vector>

#include "core/text.hpp"
#include "pack/format/source_file.hpp"

namespace slope::detail::pack {
namespace {

/// A function that every HDF5 has, and that is not intercepted.
constexpr const char* landmark = "H5get_libversion";

/// The loaded object that holds an address. It is never closed, so what is found in it stays valid.
void* object_at(const void* address) {
  Dl_info info{};
  if (address == nullptr || dladdr(address, &info) == 0) return nullptr;
  return dlopen(info.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
}

void* hdf5_behind(void* object) { return object == nullptr ? nullptr : object_at(dlsym(object, landmark)); }

void* find_hdf5(const void* caller) {
  // Python loads each module's libraries out of the others' sight, so the caller's own come first.
  if (void* found = hdf5_behind(object_at(caller))) return found;
  if (void* found = object_at(dlsym(RTLD_NEXT, landmark))) return found;
  // After a tail call, the address is that of the caller's caller.
  std::vector<std::string> loaded;
  const auto add = [](dl_phdr_info* object, std::size_t, void* list) noexcept {
    static_cast<std::vector<std::string>*>(list)->emplace_back(object->dlpi_name);
    return 0;
  };
  dl_iterate_phdr(add, &loaded);
  for (const std::string& name : loaded)
    if (void* found = hdf5_behind(dlopen(name.c_str(), RTLD_LAZY | RTLD_NOLOAD))) return found;
  fail("the program calls HDF5, but has not loaded it");
}

template <class GetName>
std::string name_from(GetName get_name, hid_t object) {
  const ssize_t length = get_name(object, nullptr, 0);
  require(length);
  std::string name(length, '\0');
  require(get_name(object, name.data(), name.size() + 1));
  return name;
}

}  // namespace

Library& Library::of_caller(const void* address) {
  // Never destroyed: HDF5 is still called while the program exits.
  static auto& mutex = *new std::mutex;
  static auto& known = *new std::map<const void*, Library*>;  // by caller, and by handle
  {
    const std::lock_guard guard(mutex);
    if (const auto found = known.find(address); found != known.end()) return *found->second;
  }
  void* handle = find_hdf5(address);
  const std::lock_guard guard(mutex);
  Library*& library = known[handle];
  if (library == nullptr) library = new Library(handle);
  return *(known[address] = library);
}

Library::Library(void* handle) : handle_(handle) {
  unsigned release = 0;
  require(SLOPE_H5(*this, H5get_libversion)(&version_.first, &version_.second, &release));
  if (!is_supported())
    warn(text("the program uses HDF5 ", version_.first, ".", version_.second,
              ", and 'slope exec' needs 1.10; "
              "its reads are neither traced nor served"));
}

void* Library::symbol(const char* name) {
  const std::lock_guard guard(mutex_);
  void*& found = symbols_[name];
  if (found == nullptr) found = dlsym(handle_, name);
  if (found == nullptr) fail("the program's HDF5 has no ", name);
  return found;
}

hid_t Library::constant(const char* name) {
  require(SLOPE_H5(*this, H5open)());
  if (const hid_t value = *static_cast<const hid_t*>(symbol(name)); value > 0) return value;
  // An executable that names a global gets its own copy, which the library then uses in place of this one.
  const void* copy = dlsym(RTLD_DEFAULT, name);
  return copy == nullptr ? H5I_INVALID_HID : *static_cast<const hid_t*>(copy);
}

H5G_stat_t Library::status_of(hid_t object) {
  // The one call for this that is the same in every version of HDF5.
  H5G_stat_t status{};
  require(SLOPE_H5(*this, H5Gget_objinfo)(object, ".", true, &status));
  return status;
}

void Library::remember(hid_t file, OpenFile what) {
  const unsigned long number = status_of(file).fileno[0];
  const std::lock_guard guard(mutex_);
  // Each opening has a new number. Only a path's latest is kept, so that a loop over files takes no memory.
  files_.erase(std::exchange(file_numbers_[what.path], number));
  files_[number] = std::move(what);
}

Library::Object Library::identify(hid_t object) {
  const H5G_stat_t status = status_of(object);
  const auto address = static_cast<Index>(status.objno[0]);
  {
    const std::lock_guard guard(mutex_);
    if (const auto found = files_.find(status.fileno[0]); found != files_.end())
      return {found->second, address};
  }
  // HDF5 opened it by itself, as for an external link.
  return {{written_path(name_from(SLOPE_H5(*this, H5Fget_name), object)), std::nullopt}, address};
}

std::string Library::path_in_file(hid_t object) { return name_from(SLOPE_H5(*this, H5Iget_name), object); }

Temporary::Temporary(Library& library, hid_t id) : library_(library), id_(id) { require(id); }

Temporary::~Temporary() {
  // Any call clears the error stack, on which the program may be about to look for why its own call failed.
  const hid_t errors = SLOPE_H5(library_, H5Eget_current_stack)();
  SLOPE_H5(library_, H5Idec_ref)(id_);
  if (errors >= 0) SLOPE_H5(library_, H5Eset_current_stack)(errors);
}

void require(Index status) {
  if (status < 0) fail("a call into the program's HDF5 failed");
}

}  // namespace slope::detail::pack
