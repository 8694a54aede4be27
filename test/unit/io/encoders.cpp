#include "encoders.hpp"

#include <blosc.h>
#include <lz4.h>
#include <lzf.h>
#include <zstd.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <string>

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail {
namespace {

using Bytes = std::string;
using Encoder = Bytes(const Bytes& in, const unsigned* parameters);

Bytes big_endian(std::size_t number, int size) {
  Bytes bytes;
  while (--size >= 0) bytes += static_cast<char>(number >> 8 * size);
  return bytes;
}

template <class Compress>
Bytes compressed(const Bytes& in, Compress compress) {
  Bytes out(2 * in.size() + 128, '\0');
  out.resize(compress(out.data(), static_cast<int>(out.size()), static_cast<int>(in.size())));
  return out;
}

Bytes lz4_block(const Bytes& in) {
  return compressed(
      in, [&](char* out, int room, int size) { return LZ4_compress_default(in.data(), out, size, room); });
}

Bytes zstd(const Bytes& in, const unsigned*) {
  return compressed(
      in, [&](char* out, int room, int size) { return ZSTD_compress(out, room, in.data(), size, 1); });
}

/// As in h5py, it fails where it saves nothing, and so the chunk's mask skips it.
Bytes lzf(const Bytes& in, const unsigned*) {
  return compressed(in, [&](char* out, int, int size) { return lzf_compress(in.data(), size, out, size); });
}

Bytes blosc(const Bytes& in, const unsigned* parameters) {
  return compressed(in, [&](char* out, int room, int size) {
    return blosc_compress_ctx(5, BLOSC_SHUFFLE, parameters[2], size, in.data(), out, room, "lz4", 0, 1);
  });
}

Bytes lz4(const Bytes& in, const unsigned* parameters) {
  const std::size_t block = parameters[3];
  Bytes out = big_endian(in.size(), 8) + big_endian(block, 4);
  for (std::size_t at = 0; at < in.size(); at += block) {
    const Bytes plain = in.substr(at, block), packed = lz4_block(plain);
    const Bytes& kept = packed.size() < plain.size() ? packed : plain;
    out += big_endian(kept.size(), 4) + kept;
  }
  return out;
}

Bytes bitshuffle(const Bytes& in, const unsigned* parameters) {
  const std::size_t size = parameters[2], block = parameters[3], cells = in.size() / size / 8 * 8;
  Bytes out = parameters[4] == 0 ? "" : big_endian(in.size(), 8) + big_endian(block * size, 4);
  for (std::size_t first = 0; first < cells; first += block) {
    const std::size_t count = std::min(block, cells - first);
    Bytes rows(count * size, '\0');
    for (std::size_t n = 0; n < count; ++n)
      for (std::size_t bit = 0; bit < 8 * size; ++bit)
        if ((in[(first + n) * size + bit / 8] >> bit % 8 & 1) != 0)
          rows[(bit * count + n) / 8] |= static_cast<char>(1 << n % 8);
    const Bytes packed = parameters[4] == 0   ? rows
                         : parameters[4] == 2 ? lz4_block(rows)
                                              : zstd(rows, nullptr);
    out += (parameters[4] == 0 ? "" : big_endian(packed.size(), 4)) + packed;
  }
  return out + in.substr(cells * size);
}

template <Encoder* Encode>
std::size_t filter(unsigned flags, std::size_t count, const unsigned* parameters, std::size_t size,
                   std::size_t* room, void** data) {
  static std::map<std::pair<Bytes, Bytes>, Bytes> written;
  const Bytes in(static_cast<const char*>(*data), size),
      key(reinterpret_cast<const char*>(parameters), count * sizeof(unsigned));
  const bool reads = (flags & H5Z_FLAG_REVERSE) != 0;
  const Bytes out = reads ? written.at({key, in}) : Encode(in, parameters);
  if (out.empty()) return 0;
  if (!reads) written[{key, out}] = in;
  *data = H5resize_memory(*data, *room = out.size());
  std::memcpy(*data, out.data(), out.size());
  return out.size();
}

}  // namespace

void register_encoders() {
  const std::map<int, H5Z_func_t> filters{{lzf_id, filter<lzf>},
                                          {blosc_id, filter<blosc>},
                                          {lz4_id, filter<lz4>},
                                          {bitshuffle_id, filter<bitshuffle>},
                                          {zstd_id, filter<zstd>}};
  for (const auto& [id, function] : filters) {
    const H5Z_class2_t description{H5Z_CLASS_T_VERS, id, 1, 1, "test", nullptr, nullptr, function};
    h5::check(H5Zregister(&description), "cannot register a filter");
  }
}

}  // namespace slope::detail
