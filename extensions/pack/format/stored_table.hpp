/// How a table lies in a pack: lists of records, in pages that each have a checksum. A page is read when it
/// is first used, so a process that wants a few arrays of millions pays for a few pages.
#pragma once

#include <atomic>
#include <cstring>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "pack/format/pack_file.hpp"

namespace slope::detail::pack {

/// A list while its table is being made.
template <class Record>
using NewList = std::vector<Record>;

struct EncodedTable {
  /// The lists, and then the checksums of their pages.
  std::string bytes;
  /// As the header wants it, but for the offset.
  CheckedRange lists;
};

EncodedTable with_checksums(std::string lists);

template <class Lists>
EncodedTable encode(Lists& lists) {
  std::string bytes;
  lists.for_each([&]<class Record>(const NewList<Record>& list) {
    static_assert(std::has_unique_object_representations_v<Record>, "no padding is stored");
    const Index length = std::ssize(list);
    bytes.append(reinterpret_cast<const char*>(&length), sizeof length);
    if (length > 0) bytes.append(reinterpret_cast<const char*>(list.data()), std::span(list).size_bytes());
  });
  return with_checksums(std::move(bytes));
}

/// The bytes of a table. Any thread may use it.
class TablePages {
 public:
  /// Errors call the table `what`.
  TablePages(const File& pack, const CheckedRange& lists, const char* what);

  /// Refuses the pack as damaged unless the table is `sound`.
  void require(bool sound) const {
    if (!sound) refuse("does not fit the file");
  }

  Index size() const { return range_.bytes; }

  /// The bytes must lie within `size`. They are valid for as long as this is.
  const char* at(Index offset, Index bytes) const {
    if (bytes > page_bytes || !has(offset) || !has(offset + bytes)) [[unlikely]]
      load(offset, bytes);
    return bytes_.get() + offset;
  }

 private:
  bool has(std::size_t offset) const { return loaded_[offset / page_bytes].load(std::memory_order_acquire); }
  void load(Index offset, Index bytes) const;
  void load(Index page) const;
  [[noreturn]] void refuse(const char* fault) const;

  const File& pack_;
  Range range_;
  const char* what_;
  std::string checksums_;
  std::unique_ptr<char, void (*)(void*)> bytes_;
  mutable std::vector<std::atomic<bool>> loaded_;
  mutable std::mutex loading_;
};

/// A list of a table in a pack. A position outside it is an `Error`.
template <class Record>
class StoredList {
 public:
  /// Takes the list that starts at `offset`, and moves that past it.
  void attach(const TablePages& pages, Index& offset) {
    pages_ = &pages;
    pages.require(within(offset, sizeof size_, pages.size()));
    std::memcpy(&size_, pages.at(offset, sizeof size_), sizeof size_);
    start_ = offset + Index{sizeof size_};
    pages.require(within(0, size_, (pages.size() - start_) / record_bytes));
    offset = start_ + size_ * record_bytes;
  }

  Index size() const { return size_; }
  [[gnu::always_inline]] const Record& operator[](Index position) const { return part({position, 1})[0]; }

  [[gnu::always_inline]] std::span<const Record> part(Slice slice) const {
    pages_->require(within(slice.first, slice.count, size_));
    const char* first = pages_->at(start_ + slice.first * record_bytes, slice.count * record_bytes);
    return {reinterpret_cast<const Record*>(first), static_cast<std::size_t>(slice.count)};
  }

  /// The first position in `slice` whose record is not `before`, or the slice's end, by bisection.
  template <class Before>
  Index partition_point(Slice slice, Before before) const {
    while (slice.count > 0) {
      const Index half = slice.count / 2;
      slice = before((*this)[slice.first + half]) ? Slice{slice.first + half + 1, slice.count - half - 1}
                                                  : Slice{slice.first, half};
    }
    return slice.first;
  }

 private:
  static constexpr Index record_bytes = sizeof(Record);

  const TablePages* pages_ = nullptr;
  Index start_ = 0, size_ = 0;
};

/// `Lists` as they lie in a pack, which must outlast them.
template <template <template <class> class> class Lists>
class StoredTable : public Lists<StoredList> {
 protected:
  StoredTable(const File& pack, const CheckedRange& lists, const char* what) : table_(pack, lists, what) {
    Index offset = 0;
    this->for_each([&](auto& list) { list.attach(table_, offset); });
    require(offset == lists.bytes);
  }

  void require(bool sound) const { table_.require(sound); }

 private:
  TablePages table_;
};

}  // namespace slope::detail::pack
