#include "formats/hdf5/library/calls.hpp"

#include "core/text.hpp"

namespace slope::detail::h5 {
namespace {

/// Never destroyed, because a user's global array may close its file after this file's statics are gone.
std::recursive_mutex& library_mutex() {
  static auto* const mutex = new std::recursive_mutex;
  return *mutex;
}

/// Whether HDF5 met a part of a kind that later releases have changed, with a number that it does not know.
/// It checks a header's checksum first, where there is one, and so words damage otherwise.
bool tells_of_newer_format(const std::string& reason) {
  const auto has = [&](const char* words) { return reason.find(words) != std::string::npos; };
  if (has("unknown datatype class") || has("invalid reference type") || has("unknown flag for selection"))
    return true;
  return has("version") && (has("datatype") || has("layout") || has("selection") || has("heap block"));
}

}  // namespace

Lock::Lock() : lock_(library_mutex()) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Lock::~Lock() {
  // Each thread has its own stack, and one that is left with errors keeps the library from closing.
  H5Eclear2(H5E_DEFAULT);
  H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_);
}

std::string last_error() {
  std::string deepest;
  const auto keep_first = [](unsigned, const H5E_error2_t* error, void* result) -> herr_t {
    auto& description = *static_cast<std::string*>(result);
    if (description.empty() && error->desc != nullptr) description = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &deepest);
  return deepest.empty() ? "HDF5 gives no reason" : deepest;
}

void raise(const std::string& doing) {
  const std::string reason = last_error();
  if (!tells_of_newer_format(reason)) fail(doing, ": ", reason);
  fail(
      "it needs a newer HDF5 than this Slope's ", H5_VERS_MAJOR, '.', H5_VERS_MINOR, '.', H5_VERS_RELEASE,
      " (", reason,
      "); build Slope with a newer one, or write the file with libver='v110' or `h5repack --low=0 --high=2`");
}

Id::~Id() {
  if (!valid()) return;
  const Lock lock;
  H5Idec_ref(id_);
}

void Id::close(const std::string& doing) {
  if (!valid()) return;
  const Lock lock;
  check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID)), doing);
}

hid_t native_type(Type type) {
  switch (type) {
    case Type::boolean:
    case Type::i8: return H5T_NATIVE_INT8;
    case Type::u8: return H5T_NATIVE_UINT8;
    case Type::i16: return H5T_NATIVE_INT16;
    case Type::u16: return H5T_NATIVE_UINT16;
    case Type::i32: return H5T_NATIVE_INT32;
    case Type::u32: return H5T_NATIVE_UINT32;
    case Type::i64: return H5T_NATIVE_INT64;
    case Type::u64: return H5T_NATIVE_UINT64;
    case Type::f32: return H5T_NATIVE_FLOAT;
    case Type::f64: break;
  }
  return H5T_NATIVE_DOUBLE;
}

}  // namespace slope::detail::h5
