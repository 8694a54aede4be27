#include "storage/files/staged_file.hpp"

#include <algorithm>
#include <cstring>

namespace slope::detail {
namespace {

/// The first patch that ends after `offset`.
template <class Patches>
auto first_reaching(Patches& patches, Index offset) {
  const auto after = patches.upper_bound(offset);
  if (after == patches.begin()) return after;
  const auto before = std::prev(after);
  return before->first + before->second.bytes > offset ? before : after;
}

void read_or_zero(const File& file, char* data, Index bytes, Index offset) {
  const Index present = std::clamp<Index>(file.size() - offset, 0, bytes);
  file.read(data, present, offset);
  std::memset(data + present, 0, bytes - present);
}

}  // namespace

void StagedFile::read(void* data, Index bytes, Index offset) const {
  char* const out = static_cast<char*>(data);
  read_or_zero(file_, out, bytes, offset);
  for (auto at = first_reaching(patches_, offset); at != patches_.end() && at->first < offset + bytes; ++at) {
    const saved::Patch& patch = at->second;
    const Index first = std::max(offset, patch.target),
                stop = std::min(offset + bytes, patch.target + patch.bytes);
    read_or_zero(*scratch_, out + (first - offset), stop - first, patch.source + (first - patch.target));
  }
}

void StagedFile::write(const void* data, Index bytes, Index offset) {
  const Spot spot = place(offset, bytes);
  (spot.staged ? *scratch_ : file_).write(data, bytes, spot.offset);
}

Spot StagedFile::place(Index offset, Index bytes) {
  if (is_protected(offset)) return {stage(offset, bytes), true};
  forget(offset, bytes);
  return {offset, false};
}

Index StagedFile::stage(Index offset, Index bytes) {
  forget(offset, bytes);
  if (bytes > 0) patches_[offset] = {offset, bytes, scratch_end_};
  return std::exchange(scratch_end_, scratch_end_ + bytes);
}

void StagedFile::forget(Index offset, Index bytes) {
  const Index stop = offset + bytes;
  for (auto at = first_reaching(patches_, offset); at != patches_.end() && at->first < stop;) {
    const saved::Patch patch = at->second;
    at = patches_.erase(at);
    if (patch.target < offset) patches_[patch.target] = {patch.target, offset - patch.target, patch.source};
    if (const Index beyond = patch.target + patch.bytes - stop; beyond > 0)
      patches_[stop] = {stop, beyond, patch.source + (stop - patch.target)};
  }
}

std::vector<saved::Patch> StagedFile::patches() const {
  std::vector<saved::Patch> list;
  for (const auto& [target, patch] : patches_) {
    saved::Patch* const last = list.empty() ? nullptr : &list.back();
    if (last != nullptr && last->target + last->bytes == target && last->source + last->bytes == patch.source)
      last->bytes += patch.bytes;
    else
      list.push_back(patch);
  }
  return list;
}

}  // namespace slope::detail
