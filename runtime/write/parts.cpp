#include "write/parts.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <set>
#include <sstream>

#include "comm/collective.hpp"
#include "core/lock.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "formats/hdf5/write/mappings.hpp"
#include "save/labelling.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::saving {
namespace {

namespace fs = std::filesystem;

constexpr const char* list_extension = ".unsettled";

std::string part_name(const std::string& token, Index rank) { return text(token, "-", rank, ".h5"); }

std::vector<fs::path> files_in(const std::string& folder) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator at(folder, error), end; at != end; at.increment(error)) files.push_back(*at);
  return files;
}

void note_tokens_in_use(const std::string& path, std::set<std::string>& tokens) {
  std::error_code error;
  if (!fs::exists(path, error) && !error) return;
  const InputFilePtr input = InputFile::open(path);
  if (input->size() == 0) return;
  const h5::Lock lock;
  const h5::Id file = h5::open_for_reading(input);
  for (const std::string& name : h5::dataset_names(file)) tokens.insert(parts_of(file, name));
}

void settle(const std::string& path, const File& list) {
  std::set<std::string> in_use, unused;
  note_tokens_in_use(path, in_use);
  note_tokens_in_use(saved::parts_index(path), in_use);
  std::string lines(list.size(), '\0'), token;
  list.read(lines.data(), std::ssize(lines), 0);
  for (std::istringstream tokens(lines); std::getline(tokens, token);)
    if (!in_use.contains(token)) unused.insert(token);
  for (const fs::path& file : files_in(saved::parts_folder(path))) {
    const std::string name = file.filename();
    if (file.extension() == ".h5" && unused.contains(name.substr(0, name.rfind('-')))) fs::remove(file);
  }
  fs::remove(list.path());
}

}  // namespace

std::string parts_of(hid_t file, const std::string& name) {
  return is_hard_link(file, name) ? saved::read_text(open_object(file, name), parts_attribute) : "";
}

void PartsAtStake::during(const std::string& path, const std::function<void(PartsAtStake&)>& body) {
  PartsAtStake stake(path);
  try {
    body(stake);
  } catch (...) {
    stake.settle();
    throw;
  }
  stake.settle();
}

void PartsAtStake::add(const std::string& token) {
  if (token.empty()) return;
  while (!list_) {
    const std::string folder = saved::parts_folder(path_);
    if (mkdir(folder.c_str(), 0777) != 0 && errno != EEXIST) fail_with_errno("create the folder", folder);
    list_ = Lease::attempt(folder + "/" + new_token() + list_extension);
    if (!list_) continue;
    list_->leave_file();
    if (!try_lock(list_->file(), Sharing::exclusive) || !list_->is_held()) list_.reset();
    sync_folder_of(folder);
  }
  const std::string line = token + "\n";
  const File& file = list_->file();
  file.write(line.data(), std::ssize(line), file.size());
  file.sync();
}

void PartsAtStake::check_held() const {
  if (list_ && !list_->is_held())
    fail("another program tidied '", saved::parts_folder(path_),
         "' while this one stood still; run this one again");
}

void PartsAtStake::settle() {
  list_ = {};
  comm::barrier();  // all ranks have closed their parts
  comm::on_root([&] {
    try {
      settle_parts(path_);
    } catch (const std::exception&) {
      // The save's outcome stands, and the list stays for the next.
    }
  });
}

bool settle_parts(const std::string& path) {
  bool any = false;
  const std::string folder = saved::parts_folder(path);
  for (const fs::path& file : files_in(folder)) {
    if (file.extension() != list_extension) continue;
    const File list = File::adopt(::open(file.c_str(), O_RDWR | O_CLOEXEC), file);
    if (!list || !try_lock(list, Sharing::exclusive)) continue;
    if (const Holder holder = holder_of(file); holder != Holder::dead && holder != Holder::silent) continue;
    settle(path, list);
    any = true;
  }
  if (any) rmdir(folder.c_str());  // which fails, as it should, unless the folder is empty
  return any;
}

void forget_partitioned(const std::string& path, const std::vector<std::string>& names, PartsAtStake& stake) {
  const std::string index = comm::broadcast(saved::parts_index(path));
  std::error_code error;
  if (comm::max(comm::rank() == 0 && fs::exists(index, error) ? 1 : 0) == 0) return;
  Transaction::run(index, [&](Transaction& transaction) {
    std::vector<std::string> hidden;
    bool is_needed = false;
    transaction.edit([&](hid_t file) {
      for (const std::string& name : h5::dataset_names(file)) {
        const h5::Id dataset = open_object(file, name);
        const bool is_hidden = std::ranges::count(names, name) > 0;
        if (is_hidden) stake.add(parts_of(file, name));
        if (is_hidden) hidden.push_back(name);
        is_needed = is_needed || (!is_hidden && h5::has_attribute(dataset, saved::save_attribute));
      }
      if (!is_needed && unlink(index.c_str()) != 0) fail_with_errno("remove", index);
    });
    if (comm::max(is_needed && !hidden.empty() ? 1 : 0) == 0) return;
    transaction.rewrite([&](hid_t file) {
      for (const std::string& name : hidden) {
        detach_labels(file, name);
        unlink_object(file, name);
        remove_unused_coordinates(file, name);
      }
      return std::vector<h5::Id>();
    });
  });
}

Part::Part(const std::string& path, const std::string& token) {
  const std::string folder = comm::broadcast(saved::parts_folder(path));
  comm::together([&] {
    const h5::Lock lock;
    file_ = File(folder + "/" + part_name(token, comm::rank()), O_RDWR | O_CREAT | O_EXCL);
    output_.emplace(file_, creation_properties(H5P_FILE_CREATE));
    destination_.emplace(*output_);
  });
}

void Part::close() {
  destination_->finish();
  comm::together([&] {
    output_->close();
    file_.resize(output_->end());
    file_.sync();
    file_.close();
    sync_folder_of(file_.path());
  });
}

h5::Id create_view(hid_t file, const Storage& storage, const std::vector<Box>& shares,
                   const std::string& folder, const std::string& token, const std::string& name) {
  Mappings mappings(storage.shape);
  for (Index rank = 0; rank < std::ssize(shares); ++rank)
    if (const Box& share = shares[rank]; !share.empty())
      mappings.add(share, {name, share.shape, folder + part_name(token, rank)}, Box::whole(share.shape));
  return mappings.create(file, storage.type);
}

}  // namespace slope::detail::saving
