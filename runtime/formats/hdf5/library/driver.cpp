#include "formats/hdf5/library/driver.hpp"

#include <fcntl.h>

#include <array>

#include "core/scoped.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "storage/files/journal.hpp"

namespace slope::detail::h5 {
namespace {

/// Both are guarded by the LibraryLock.
const std::shared_ptr<Medium>* opening = nullptr;
Extent* trace = nullptr;

herr_t push_error(hid_t kind, const std::string& words) {
  H5Epush2(H5E_DEFAULT, __FILE__, __func__, __LINE__, H5E_ERR_CLS, H5E_VFL, kind, "%s", words.c_str());
  return -1;
}

class Input final : public Medium {
 public:
  explicit Input(InputFilePtr file) : file_(std::move(file)) {
    identity.first = reinterpret_cast<Index>(file_.get());
  }

  Index size() const noexcept override { return file_->size(); }

  herr_t read(H5FD_mem_t kind, void* data, Index bytes, Index offset) noexcept override try {
    if (offset < 0 || bytes < 0 || bytes > size() - offset)
      return push_error(H5E_TRUNCATED,
                        "'" + file_->name() + "' is truncated or damaged: it refers to bytes beyond its end");
    if (trace != nullptr && kind == H5FD_MEM_DRAW)
      *trace = {offset, bytes};
    else
      file_->read(data, bytes, offset);
    return 0;
  } catch (const std::exception& error) {
    return push_error(H5E_READERROR, error.what());
  }

 private:
  InputFilePtr file_;
};

H5FD_t* open_file(const char* name, unsigned flags, hid_t, haddr_t) noexcept try {
  if (opening != nullptr) return new DriverFile{{}, *opening};
  // The library opens files of its own accord too, to follow a link or to measure a virtual dataset.
  if ((flags & H5F_ACC_RDWR) != 0) fail("'", name, "' is another file than the one that is being saved");
  return new DriverFile{{}, std::make_shared<Input>(InputFile::open(name))};
} catch (const std::exception& error) {
  push_error(H5E_CANTOPENFILE, error.what());
  return nullptr;
}

hid_t driver() {
  static hid_t id = H5I_INVALID_HID;
  // A program that calls H5close() takes the registration with it.
  if (H5Iget_type(id) == H5I_VFL) return id;
  H5FD_class_t table = driver_table("slope", DriverNumber::runtime, open_file);
  // Slope does its own locking. But only for a driver that has these does the library heed a writer's mark
  // in the superblock, which is all that shows a SWMR writer.
  table.lock = [](H5FD_t*, hbool_t) -> herr_t { return 0; };
  table.unlock = [](H5FD_t*) -> herr_t { return 0; };
  return id = check(H5FDregister(&table), "cannot register a file driver with HDF5");
}

}  // namespace

Id open_through(std::shared_ptr<Medium> medium, const std::function<Id(hid_t access)>& make) {
  const std::string doing = "cannot prepare HDF5 to open a file";
  const Id access(H5Pcreate(H5P_FILE_ACCESS), doing);
  check(H5Pset_driver(access, driver(), nullptr), doing);
  const Scoped scope(opening, &medium);
  return make(access);
}

bool has_signature(const InputFile& file) {
  // A user block, such as MATLAB's, has a size that is a power of two.
  for (Index offset = 0; offset < file.size(); offset = std::max<Index>(512, 2 * offset))
    if (file.holds(saved::hdf5_mark, offset)) return true;
  return false;
}

Id open_for_reading(const InputFilePtr& file) {
  if (Candidate other(file); !has_signature(*file))
    fail("'", file->name(), "' is a ", require_format(other).name(), " file, not HDF5");
  return open_through(std::make_shared<Input>(file), [&](hid_t access) {
    const hid_t handle = H5Fopen(file->path().c_str(), H5F_ACC_RDONLY, access);
    if (handle < 0) fail_to_open(file->path(), file->name());
    return Id(handle, "");
  });
}

void fail_to_open(const std::string& path, const std::string& name) {
  const Causes causes = error_stack();
  const File file(path, O_RDONLY);
  if (std::ranges::count(causes, H5E_TRUNCATED, &Cause::kind) > 0)
    fail("'", name, "' is truncated: it has only ", file.size(), " bytes; copy or download it again");
  // The superblock starts with its version and two sizes. In version 3, a writer's marks follow.
  constexpr int latest_version = 3, writer_marks = 0b101;
  std::array<std::uint8_t, 4> start{};
  if (const auto signature = saved::find_signature(file))
    file.read(start.data(), start.size(), signature->offset + saved::signature_bytes);
  if (start[0] == latest_version && (start[3] & writer_marks) != 0)
    fail("'", name,
         "' is locked by a program that is writing it; if that program has died, run `h5clear -s` on it");
  if (start[0] > latest_version)
    fail("'", name,
         "' needs a newer HDF5 than this Slope's, or its first bytes were overwritten: ", reason_in(causes));
  fail("'", name, "' is damaged: ", reason_in(causes));
}

Extent trace_raw_read(const std::function<void()>& read) {
  Extent extent;
  const Scoped scope(trace, &extent);
  read();
  return extent;
}

}  // namespace slope::detail::h5
