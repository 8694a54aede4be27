#include "formats/hdf5/library/calls.hpp"

#include <algorithm>
#include <array>

#include "core/text.hpp"

namespace slope::detail::h5 {
namespace {

/// The program's own way of printing errors. The LibraryLock guards both.
H5E_auto2_t printer = nullptr;
void* printer_data = nullptr;

/// Whether an object's header was loaded, and so passed any checksum that it has, but holds a type, a layout
/// or a selection that the library cannot make out. Later releases have changed all three.
bool tells_of_newer_format(const Causes& causes) {
  const auto is_undecoded = [](const Cause& cause) {
    return cause.layer == H5E_OHDR && cause.kind == H5E_CANTDECODE;
  };
  if (std::ranges::none_of(causes, is_undecoded) || std::ranges::count(causes, H5E_CACHE, &Cause::layer) > 0)
    return false;
  const std::array kinds{H5E_VERSION, H5E_UNSUPPORTED, H5E_CANTLOAD, H5E_BADVALUE, H5E_BADTYPE};
  return std::ranges::count(kinds, causes[0].kind) > 0;
}

}  // namespace

void silence_errors() {
  H5Eget_auto2(H5E_DEFAULT, &printer, &printer_data);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

void restore_errors() {
  // Each thread has its own stack, and one that is left with errors keeps the library from closing.
  H5Eclear2(H5E_DEFAULT);
  H5Eset_auto2(H5E_DEFAULT, printer, printer_data);
}

Causes error_stack() {
  Causes causes;
  const auto collect = [](unsigned, const H5E_error2_t* error, void* list) -> herr_t {
    static_cast<Causes*>(list)->push_back(
        {error->maj_num, error->min_num, error->desc != nullptr ? error->desc : ""});
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, collect, &causes);
  return causes;
}

std::string reason_in(const Causes& causes) {
  return causes.empty() ? "HDF5 gives no reason" : causes[0].words;
}

void raise(const std::string& doing) {
  const Causes causes = error_stack();
  if (!tells_of_newer_format(causes)) fail(doing, ": ", reason_in(causes));
  fail(
      "it needs a newer HDF5 than this Slope's ", H5_VERS_MAJOR, '.', H5_VERS_MINOR, '.', H5_VERS_RELEASE,
      ", or its header was overwritten (", reason_in(causes),
      "); build Slope with a newer one, or write the file with libver='v110' or `h5repack --low=0 --high=2`");
}

Id::~Id() {
  if (!valid()) return;
  const LibraryLock lock;
  H5Idec_ref(id_);
}

void Id::close(const std::string& doing) {
  if (!valid()) return;
  const LibraryLock lock;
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

Type integer_type(Index size, bool has_sign) {
  if (size == 1) return has_sign ? Type::i8 : Type::u8;
  if (size == 2) return has_sign ? Type::i16 : Type::u16;
  if (size <= 4) return has_sign ? Type::i32 : Type::u32;
  return has_sign ? Type::i64 : Type::u64;
}

std::vector<std::string> take_strings(const std::vector<char*>& pointers) {
  std::vector<std::string> strings;
  for (char* pointer : pointers) {
    strings.emplace_back(pointer == nullptr ? "" : pointer);
    H5free_memory(pointer);
  }
  return strings;
}

}  // namespace slope::detail::h5
