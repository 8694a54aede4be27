#include "pack/format/stored_table.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>

#include "core/box.hpp"
#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

constexpr Index checksum_bytes = sizeof(std::uint64_t);

/// Touching small pages of memory for the first time costs more than reading and checking them.
char* allocate(Index bytes) {
  constexpr Index huge_page = Index{2} << 20;
  const Index alignment = bytes < huge_page ? Index{alignof(std::max_align_t)} : huge_page;
  bytes = round_up(bytes + 1, alignment);
  void* memory = std::aligned_alloc(alignment, bytes);
  if (memory == nullptr) throw std::bad_alloc();
  if (alignment == huge_page) madvise(memory, bytes, MADV_HUGEPAGE);  // only advice
  return static_cast<char*>(memory);
}

}  // namespace

EncodedTable with_checksums(std::string lists) {
  const Index bytes = std::ssize(lists);
  std::string checksums;
  for (Index offset = 0; offset < bytes; offset += page_bytes) {
    const std::uint64_t sum = checksum(std::string_view(lists).substr(offset, page_bytes));
    checksums.append(reinterpret_cast<const char*>(&sum), sizeof sum);
  }
  return {std::move(lists += checksums), {{0, bytes}, checksum(checksums)}};
}

TablePages::TablePages(const File& pack, const CheckedRange& lists, const char* what)
    : pack_(pack), range_(lists), what_(what), bytes_(nullptr, std::free) {
  if (!within(lists.offset, lists.bytes, pack.size())) refuse("lies past its end");
  const Index pages = ceil_div(lists.bytes, page_bytes);
  checksums_ = read_checked(pack, {{lists.end(), pages * checksum_bytes}, lists.checksum}, what);
  bytes_.reset(allocate(lists.bytes));
  loaded_ = std::vector<std::atomic<bool>>(pages + 1);  // `at` also asks about the end
}

void TablePages::load(Index offset, Index bytes) const {
  for (Index page = offset / page_bytes; page * page_bytes < offset + bytes; ++page)
    if (!has(page * page_bytes)) load(page);
}

void TablePages::load(Index page) const {
  const std::lock_guard guard(loading_);
  if (loaded_[page]) return;
  const Index offset = page * page_bytes, bytes = std::min(page_bytes, range_.bytes - offset);
  pack_.read(bytes_.get() + offset, bytes, range_.offset + offset);
  const std::uint64_t sum = checksum(std::string_view(bytes_.get() + offset, bytes));
  if (std::memcmp(&sum, &checksums_[page * checksum_bytes], sizeof sum) != 0) refuse("fails its checksum");
  loaded_[page] = true;
}

void TablePages::refuse(const char* fault) const { fail_as_damaged(pack_, text(what_, ' ', fault)); }

}  // namespace slope::detail::pack
