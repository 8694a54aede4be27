// An HDF5 plug-in that inverts every bit. It spells out H5Z_class2_t, so that it needs no header of HDF5's.
#include <cstddef>

namespace {

std::size_t invert(unsigned, std::size_t, const unsigned*, std::size_t size, std::size_t*, void** data) {
  for (std::size_t n = 0; n < size; ++n) static_cast<unsigned char*>(*data)[n] ^= 0xff;
  return size;
}

const struct {
  int version = 1, id = 300;
  unsigned encodes = 1, decodes = 1;
  const char* name = "invert";
  void *can_apply = nullptr, *set_local = nullptr;
  decltype(&invert) filter = invert;
} description;

}  // namespace

extern "C" int H5PLget_plugin_type() { return 0; }
extern "C" const void* H5PLget_plugin_info() { return &description; }
