/// The files in `PATH.parts/` that the ranks write on their own, and their removal once nothing needs them.
#pragma once

#include <optional>

#include <string>

#include "formats/hdf5/write/creation.hpp"
#include "formats/hdf5/write/destination.hpp"
#include "storage/files/token.hpp"

namespace slope::detail::saving {

/// Of a virtual dataset over parts: the token of the save that wrote them, with which their names start.
inline constexpr const char* parts_attribute = "slope_parts";

/// That token, or nothing when `name` is no such dataset. The caller holds the Lock.
std::string parts_of(hid_t file, const std::string& name);

/// Lists, before a save starts, the parts that may be left over when it ends: its own, should it fail, and
/// those that it replaces. After a kill the list stays, for the next save or `slope repair`.
class PartsAtStake {
 public:
  /// Runs `body`, and then removes the listed parts that are not in use, whether it threw or not. Collective.
  static void during(const std::string& path, const std::function<void(PartsAtStake&)>& body);

  /// On rank 0. It makes the folder if that is missing. An empty token stands for no parts.
  void add(const std::string& token);
  /// On rank 0. Throws when another program has taken this save for dead, and may have removed its parts.
  void check_held() const;

 private:
  explicit PartsAtStake(std::string path) : path_(std::move(path)) {}
  void settle();

  std::string path_;
  std::unique_ptr<Lease> list_;
};

/// Works off the lists that no running save holds, and says whether there were any.
bool settle_parts(const std::string& path);

/// Drops the partitioned arrays of these names, which `path` itself now holds and so hides. Collective.
void forget_partitioned(const std::string& path, const std::vector<std::string>& names, PartsAtStake& stake);

/// This rank's file. Every call is collective.
class Part {
 public:
  Part(const std::string& path, const std::string& token);

  Destination& destination() { return *destination_; }
  /// Makes it durable, with its name.
  void close();

 private:
  File file_;
  std::optional<Output> output_;
  std::optional<Destination> destination_;
};

/// The virtual dataset over what the ranks hold as `name`, with no name yet. `folder` leads from `file` to
/// the parts, and is empty or ends in a slash. The caller holds the Lock.
h5::Id create_view(hid_t file, const Storage& storage, const std::vector<Box>& shares,
                   const std::string& folder, const std::string& token, const std::string& name);

}  // namespace slope::detail::saving
