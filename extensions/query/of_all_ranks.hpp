/// Joins the ranks' lists.
#pragma once

#include "comm/collective.hpp"

namespace slope::detail::query {

/// In the order of the ranks, on each of them. Collective.
template <class T>
std::vector<T> of_all_ranks(std::vector<T> mine) {
  if (comm::ranks() == 1) return mine;
  std::string all;
  for (const std::string& theirs : comm::all_gather(comm::to_bytes(mine))) all += theirs;
  return comm::from_bytes<T>(all);
}

}  // namespace slope::detail::query
