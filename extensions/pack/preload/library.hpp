/// The HDF5 library that the program uses, found at run time. The preloaded library links none, since a
/// program may bring any version, or several, as Python's wheels do.
#pragma once

#include <hdf5.h>

#include <map>
#include <mutex>
#include <optional>
#include <slope/shape.hpp>
#include <string>

namespace slope::detail::pack {

/// The function of that name in a `Library`, looked up at its first use there.
#define SLOPE_H5(library, name) (library).function<decltype(&::name)>(#name)

/// HDF5's own names for these flags call into the library.
inline constexpr unsigned read_only = 0, read_write = 1, truncating = 2;

class Library {
 public:
  /// The one that code at this address would have reached.
  static Library& of_caller(const void* address);

  /// `name` must be a literal. Throws when the library lacks it.
  template <class Function>
  Function function(const char* name) {
    return reinterpret_cast<Function>(symbol(name));
  }
  /// The value of a global such as `H5P_CLS_FILE_ACCESS_ID_g`.
  hid_t constant(const char* name);

  /// Whether it is 1.10 or later; before that, identifiers had another size.
  bool is_supported() const { return version_ >= std::pair(1U, 10U); }
  /// Major and minor.
  std::pair<unsigned, unsigned> version() const { return version_; }

  struct OpenFile {
    /// Absolute.
    std::string path;
    /// The source that it is served as, if any, and whether the real one is gone.
    std::optional<Index> source;
    bool gone = false;
  };
  struct Object {
    OpenFile file;
    Index address = 0;
  };

  /// Notes what a file's name meant when it was opened, since the working folder may change.
  void remember(hid_t file, OpenFile what);
  Object identify(hid_t object);
  /// Empty for an object that has no name.
  std::string path_in_file(hid_t object);

 private:
  explicit Library(void* handle);
  void* symbol(const char* name);
  H5G_stat_t status_of(hid_t object);

  void* handle_;
  std::pair<unsigned, unsigned> version_;
  std::mutex mutex_;
  std::map<const char*, void*> symbols_;
  std::map<unsigned long, OpenFile> files_;
  std::map<std::string, unsigned long> file_numbers_;
};

/// An identifier that the preloaded library made for itself.
class Temporary {
 public:
  /// Throws when the call that made `id` failed.
  Temporary(Library& library, hid_t id);
  Temporary(const Temporary&) = delete;
  ~Temporary();

  operator hid_t() const { return id_; }

 private:
  Library& library_;
  hid_t id_;
};

/// Throws for a call that failed.
void require(Index status);

}  // namespace slope::detail::pack
