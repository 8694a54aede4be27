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
#include "coordinates/paths.hpp"
#include "core/lock.hpp"
#include "core/text.hpp"
#include "formats/reading.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::saving {
namespace {

namespace fs = std::filesystem;

constexpr const char* list_extension = ".unsettled";

std::string part_name(const std::string& path, const std::string& token, Index rank) {
  return text(token, "-", rank, saver_of(path).extension());
}

std::vector<fs::path> files_in(const std::string& folder) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator at(folder, error), end; at != end; at.increment(error)) files.push_back(*at);
  return files;
}

void note_tokens_in_use(const std::string& path, std::set<std::string>& tokens) {
  std::error_code error;
  if ((!fs::exists(path, error) && !error) || fs::file_size(path, error) == 0) return;
  const LibraryLock lock;
  const ContainerPtr container = open_container(path);
  for (const std::string& name : container->tree().datasets(""))
    tokens.insert(parts_of(container->tree(), name));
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
    if (file.extension() == saver_of(path).extension() && unused.contains(name.substr(0, name.rfind('-'))))
      fs::remove(file);
  }
  fs::remove(list.path());
}

}  // namespace

std::string parts_of(const Tree& file, const std::string& name) {
  return file.entry(name).kind == TreeEntry::Kind::dataset ? file.text_of(name, parts_attribute) : "";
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
    list_ = Lease::attempt(folder + "/" + saved::new_token() + list_extension);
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
  saver_of(index).transact(index, [&](Transaction& transaction) {
    std::vector<std::string> hidden;
    bool is_needed = false;
    transaction.edit([&](Draft& file) {
      for (const std::string& name : file.datasets("")) {
        const bool is_hidden = std::ranges::count(names, name) > 0;
        if (is_hidden) stake.add(parts_of(file, name));
        if (is_hidden) hidden.push_back(name);
        is_needed = is_needed || (!is_hidden && file.has_attribute(name, saved::save_attribute));
      }
      if (!is_needed && unlink(index.c_str()) != 0) fail_with_errno("remove", index);
    });
    if (comm::max(is_needed && !hidden.empty() ? 1 : 0) == 0) return;
    transaction.rewrite([&](Draft& file) {
      for (const std::string& name : hidden) {
        file.remove(name);
        file.remove_unused_coordinates(group_of(name));
      }
    });
  });
}

DestinationPtr create_part(const std::string& path, const std::string& token) {
  return saver_of(path).create_part(comm::broadcast(saved::parts_folder(path)) + "/" +
                                    part_name(path, token, comm::rank()));
}

void link_parts(Draft& file, const std::string& name, const Storage& storage, const std::vector<Box>& shares,
                const std::string& path, const std::string& folder, const std::string& token) {
  const auto view = file.start_view(storage.shape);
  for (Index rank = 0; rank < std::ssize(shares); ++rank)
    if (const Box& share = shares[rank]; !share.empty())
      view->add(share, {name, share.shape, folder + part_name(path, token, rank)}, Box::whole(share.shape));
  file.link(name, *view->create(storage.type));
  file.set_attributes(name, {{parts_attribute, token}});
}

}  // namespace slope::detail::saving
