#include "formats/hdf5/write/output.hpp"

#include <algorithm>
#include <cstring>
#include <exception>

#include "core/text.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "formats/hdf5/write/draft.hpp"

namespace slope::detail::h5 {

struct Output::State final : Medium {
  State(const File& file, const File* scratch) : bytes(file, scratch), written_end(file.size()) {
    identity.first = reinterpret_cast<Index>(this);
    // No buffering of any kind: it would write back old bytes over cells that went around HDF5.
    features = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_AGGREGATE_SMALLDATA;
  }

  Index size() const noexcept override { return written_end; }

  herr_t read(H5FD_mem_t kind, void* data, Index count, Index offset) noexcept override {
    try {
      bytes.read(data, count, offset);
    } catch (...) {
      if (!failure) failure = std::current_exception();
      // H5Ocopy frees a type twice when it cannot read cells. The failure ends the save whatever they hold.
      if (kind != H5FD_MEM_DRAW) return -1;
      std::memset(data, 0, count);
    }
    for (const auto& [start, kept] : unwritten) {
      const Index first = std::max(offset, start), stop = std::min(offset + count, start + std::ssize(kept));
      if (first < stop)
        std::memcpy(static_cast<char*>(data) + (first - offset), &kept[first - start], stop - first);
    }
    return 0;
  }

  herr_t write(H5FD_mem_t kind, const void* data, Index count, Index offset) noexcept override {
    written_end = std::max(written_end, offset + count);
    if (data == &probe) {
      probe = offset;
      return 0;
    }
    try {
      if (!failure) bytes.write(data, count, offset);
    } catch (...) {
      failure = std::current_exception();
    }
    if (failure && kind != H5FD_MEM_DRAW)
      unwritten.emplace_back(offset, std::string(static_cast<const char*>(data), count));
    return 0;
  }

  StagedFile bytes;
  Index written_end;
  /// A "write" from this address writes nothing, and leaves its offset here.
  Index probe = -1;
  /// HDF5 cannot close a file whose writes fail, and then crashes at exit. So it is never told: the first
  /// failure waits here, and from then on its metadata is kept in memory, where it can read it back.
  std::exception_ptr failure;
  std::vector<std::pair<Index, std::string>> unwritten;
};

void Output::open(const std::function<hid_t(const char*, hid_t)>& make) {
  const std::string &path = state_->bytes.file().path(), doing = "cannot open '" + path + "' for writing";
  handle_ = open_through(state_, [&](hid_t access) {
    check(H5Pset_fclose_degree(access, H5F_CLOSE_STRONG), doing);
    // Each object gets the earliest format that can hold it, so only those of other programs get a late one.
    check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_LATEST), doing);
    // Large arrays start on a page, so that no page is written twice.
    check(H5Pset_alignment(access, 1 << 20, 4096), doing);
    const hid_t file = make(path.c_str(), access);
    if (file < 0 && state_->failure) std::rethrow_exception(state_->failure);
    if (file < 0 && state_->bytes.scratch() != nullptr) fail_to_open(path, path);
    return Id(file, doing);
  });
}

Output::Output(const File& file, hid_t properties) : state_(std::make_shared<State>(file, nullptr)) {
  open([&](const char* name, hid_t access) -> hid_t {
    // HDF5 refuses an alignment beyond the size of a user block.
    hsize_t user_block = 0;
    if (H5Pget_userblock(properties, &user_block) < 0 ||
        (user_block > 0 && H5Pset_alignment(access, 1, 1) < 0))
      return H5I_INVALID_HID;
    return H5Fcreate(name, H5F_ACC_TRUNC, properties, access);
  });
}

Output::Output(const File& file, const File& scratch) : state_(std::make_shared<State>(file, &scratch)) {
  open([](const char* name, hid_t access) { return H5Fopen(name, H5F_ACC_RDWR, access); });
}

Output::~Output() {
  // Closing writes, and nobody wants that any more.
  if (!state_->failure) state_->failure = std::make_exception_ptr(Error("abandoned"));
}

StagedFile& Output::bytes() { return state_->bytes; }

Index Output::end() const { return state_->end; }

void Output::edit(const std::function<void(hid_t)>& body) {
  const LibraryLock lock;
  try {
    body(handle_);
  } catch (const Error&) {
    if (!state_->failure) throw;
  }
  if (state_->failure) std::rethrow_exception(state_->failure);
}

void Output::draft(const saving::Edit& body) {
  edit([&](hid_t file) { run_draft(file, removed_, body); });
}

void Output::release_removed() {
  for (Id& object : removed_)
    object.close("cannot remove a dataset from '" + state_->bytes.file().path() + "'");
}

Index Output::allocate_chunk(hid_t dataset, const Coords& start, Index size) {
  state_->probe = -1;
  if (H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, extents_of(start).data(), size, &state_->probe) < 0 ||
      state_->probe < 0)
    raise("cannot make room for a chunk in '" + state_->bytes.file().path() + "'");
  return state_->probe;
}

void Output::set_aside(Index bytes) {
  edit([&](hid_t file) {
    const std::string doing = "cannot examine '" + state_->bytes.file().path() + "'";
    const Id properties(H5Fget_create_plist(file), doing);
    H5F_fspace_strategy_t strategy{};
    hsize_t page = 1;
    check(H5Pget_file_space_strategy(properties, &strategy, nullptr, nullptr), doing);
    if (strategy == H5F_FSPACE_STRATEGY_PAGE) check(H5Pget_file_space_page_size(properties, &page), doing);
    state_->end += round_up(bytes, static_cast<Index>(page));
  });
}

void Output::close() {
  edit([&](hid_t) { handle_.close("cannot write '" + state_->bytes.file().path() + "'"); });
}

}  // namespace slope::detail::h5
