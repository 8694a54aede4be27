#include "formats/hdf5/library/driver.hpp"

#include "core/text.hpp"
#include "formats/hdf5/library/driver_table.hpp"

namespace slope::detail::h5 {
namespace {

struct DriverFile : H5FD_t {
  InputFilePtr file;
  haddr_t end_of_addresses = 0;
};

/// Both are guarded by the Lock.
const InputFilePtr* opening = nullptr;
Extent* trace = nullptr;

const DriverFile& self(const H5FD_t* file) { return *static_cast<const DriverFile*>(file); }

/// No exception may cross the library, so it goes on the error stack.
template <class Body>
herr_t guarded(Body&& body) {
  try {
    body();
    return 0;
  } catch (const std::exception& error) {
    H5Epush2(H5E_DEFAULT, __FILE__, __func__, __LINE__, H5E_ERR_CLS, H5E_VFL, H5E_READERROR, "%s",
             error.what());
    return -1;
  }
}

H5FD_t* open_file(const char* name, unsigned flags, hid_t, haddr_t) {
  DriverFile* opened = nullptr;
  guarded([&] {
    if ((flags & H5F_ACC_RDWR) != 0) fail("'", name, "' is open for reading only");
    // The library opens files of its own accord too, to measure a virtual dataset.
    opened = new DriverFile{{}, opening != nullptr ? *opening : InputFile::open(name)};
  });
  return opened;
}

herr_t read_bytes(H5FD_t* handle, H5FD_mem_t kind, hid_t, haddr_t address, std::size_t bytes, void* data) {
  return guarded([&] {
    const InputFile& file = *self(handle).file;
    const auto size = static_cast<haddr_t>(file.size());
    if (address > size || bytes > size - address)
      fail("'", file.name(), "' is truncated or damaged: it refers to bytes beyond its end");
    const Extent extent{static_cast<Index>(address), static_cast<Index>(bytes)};
    if (trace != nullptr && kind == H5FD_MEM_DRAW)
      *trace = extent;
    else
      file.read(data, extent.bytes, extent.offset);
  });
}

H5FD_class_t driver_class() {
  H5FD_class_t driver = new_driver_class("slope_read", DriverNumber::read);
  driver.fc_degree = H5F_CLOSE_WEAK;
  driver.open = open_file;
  driver.close = [](H5FD_t* file) -> herr_t {
    delete static_cast<DriverFile*>(file);
    return 0;
  };
  driver.cmp = [](const H5FD_t* a, const H5FD_t* b) {
    return static_cast<int>(self(a).file > self(b).file) - static_cast<int>(self(a).file < self(b).file);
  };
  driver.query = [](const H5FD_t*, unsigned long* features) -> herr_t {
    *features = H5FD_FEAT_DATA_SIEVE;
    return 0;
  };
  driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t) { return self(file).end_of_addresses; };
  driver.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t address) -> herr_t {
    static_cast<DriverFile*>(file)->end_of_addresses = address;
    return 0;
  };
  driver.get_eof = [](const H5FD_t* file, H5FD_mem_t) {
    return static_cast<haddr_t>(self(file).file->size());
  };
  driver.read = read_bytes;
  driver.write = [](H5FD_t*, H5FD_mem_t, hid_t, haddr_t, std::size_t, const void*) -> herr_t { return -1; };
  return driver;
}

hid_t driver() {
  static hid_t id = H5I_INVALID_HID;
  // A program that calls H5close() takes the registration with it.
  if (H5Iget_type(id) != H5I_VFL) {
    const H5FD_class_t description = driver_class();
    id = check(H5FDregister(&description), "cannot register a file driver with HDF5");
  }
  return id;
}

}  // namespace

hid_t open_with_read_driver(const InputFilePtr& file) {
  const std::string doing = "cannot prepare HDF5 for reading";
  Id access(H5Pcreate(H5P_FILE_ACCESS), doing);
  check(H5Pset_driver(access, driver(), nullptr), doing);
  opening = &file;
  const hid_t handle = H5Fopen(file->path().c_str(), H5F_ACC_RDONLY, access);
  opening = nullptr;
  const hid_t errors = check(H5Eget_current_stack(), doing);
  access.close(doing);
  check(H5Eset_current_stack(errors), doing);
  return handle;
}

Extent trace_raw_read(const std::function<void()>& read) {
  Extent extent;
  const std::unique_ptr<Extent, void (*)(Extent*)> scope(trace = &extent, [](Extent*) { trace = nullptr; });
  read();
  return extent;
}

}  // namespace slope::detail::h5
