/// The files in `PATH.parts/` that the ranks write on their own, and their removal once nothing needs them.
#pragma once

#include <string>

#include "core/lease.hpp"
#include "formats/writing.hpp"

namespace slope::detail::saving {

/// Of a virtual dataset over parts: the token of the save that wrote them, with which their names start.
inline constexpr const char* parts_attribute = "slope_parts";

/// That token, or nothing when `name` is no such dataset. The caller holds the LibraryLock.
std::string parts_of(const Tree& file, const std::string& name);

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

/// This rank's file. Collective.
DestinationPtr create_part(const std::string& path, const std::string& token);

/// Makes `name` a view of what the ranks hold under that name. `folder` leads from `file` to the parts of
/// `path`, and is empty or ends in a slash.
void link_parts(Draft& file, const std::string& name, const Storage& storage, const std::vector<Box>& shares,
                const std::string& path, const std::string& folder, const std::string& token);

}  // namespace slope::detail::saving
