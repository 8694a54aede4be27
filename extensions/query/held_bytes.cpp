#include "query/held_bytes.hpp"

namespace slope::detail::query {

HeldBytes::HeldBytes(Index size) {
  if (auto claim = Reservation::attempt(size)) {
    reservation_ = std::move(*claim);
    buffer_ = Buffer(size);
  } else {
    file_ = File::spill();
    file_.resize(size);
  }
}

void HeldBytes::write(const void* data, Index bytes, Index offset) const {
  if (bytes == 0) return;
  if (in_memory())
    std::memcpy(buffer_.data() + offset, data, bytes);
  else
    file_.write(data, bytes, offset);
}

const std::byte* HeldBytes::load(Index bytes, Index offset, std::vector<std::byte>& scratch) const {
  if (std::ssize(scratch) < bytes) scratch.resize(bytes);
  file_.read(scratch.data(), bytes, offset);
  return scratch.data();
}

}  // namespace slope::detail::query
