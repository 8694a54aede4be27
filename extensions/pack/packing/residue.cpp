#include "pack/packing/residue.hpp"

#include <lz4.h>

#include <algorithm>

#include "core/text.hpp"
#include "pack/format/source_file.hpp"

namespace slope::detail::pack {

void Residue::add(const Inventory& inventory, int number, const File& file) {
  const Source& source = inventory.sources[number];
  SourceRecord record{source.fingerprint, bytes_, {std::ssize(table_.holes)}, {std::ssize(table_.copies)}};
  std::vector<const Dataset*> holes;
  for (const Dataset& dataset : inventory.datasets_of(number)) {
    using Form = Dataset::Form;
    if (dataset.form == Form::contiguous)
      holes.push_back(&dataset);
    else if (dataset.form != Form::apart)
      table_.copies.push_back({dataset.address, inventory.id_of(dataset), dataset.form == Form::indirect});
  }
  std::ranges::sort(table_.copies.begin() + record.copies.first, table_.copies.end(), {},
                    [](const CopyRecord& copy) { return std::pair(copy.address, copy.array); });
  std::ranges::sort(holes, {}, [](const Dataset* dataset) { return std::pair(dataset->offset, dataset); });

  Index done = 0;
  for (const Dataset* dataset : holes) {
    if (dataset->offset < done) continue;  // another name of the one before
    append(file, done, dataset->offset);
    table_.holes.push_back({dataset->offset, inventory.id_of(*dataset), bytes_});
    done = dataset->offset + dataset->bytes;
  }
  append(file, done, source.fingerprint.bytes);
  record.holes.count = std::ssize(table_.holes) - record.holes.first;
  record.copies.count = std::ssize(table_.copies) - record.copies.first;
  table_.sources.push_back(record);
  paths_.emplace_back(written_path(source.path), number);
  paths_.emplace_back(resolved_path(source.path), number);
}

void Residue::append(const File& file, Index offset, Index end) {
  while (offset < end) {
    const Index held = std::ssize(page_), bytes = std::min(end - offset, page_bytes - held);
    page_.resize(held + bytes);
    file.read(page_.data() + held, bytes, offset);
    offset += bytes;
    bytes_ += bytes;
    if (std::ssize(page_) == page_bytes) store_page();
  }
}

void Residue::store_page() {
  std::string stored(LZ4_COMPRESSBOUND(page_bytes), '\0');
  const int bytes = LZ4_compress_default(page_.data(), stored.data(), static_cast<int>(page_.size()),
                                         static_cast<int>(stored.size()));
  if (bytes <= 0) fail("LZ4 cannot compress a page of ", page_.size(), " bytes");
  stored.resize(bytes);
  pages_.write(stored.data(), bytes, stored_bytes_);
  table_.pages.push_back({{stored_bytes_, bytes}, checksum(stored)});
  stored_bytes_ += bytes;
  page_.clear();
}

Index Residue::close() {
  if (!page_.empty()) store_page();
  return stored_bytes_;
}

EncodedTable Residue::write_to(const File& pack, Index offset) && {
  for (CheckedRange& page : table_.pages) {
    page_.resize(page.bytes);
    pages_.read(page_.data(), page.bytes, page.offset);
    page.offset += offset;
    pack.write(page_.data(), page.bytes, page.offset);
  }
  std::ranges::sort(paths_);
  paths_.erase(std::unique(paths_.begin(), paths_.end()), paths_.end());
  for (const auto& [path, source] : paths_) {
    table_.paths.push_back({{std::ssize(table_.path_text), std::ssize(path)}, source});
    table_.path_text.insert(table_.path_text.end(), path.begin(), path.end());
  }
  return encode(table_);
}

}  // namespace slope::detail::pack
