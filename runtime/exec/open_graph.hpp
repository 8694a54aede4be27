/// A lowered graph that is open for reading.
#pragma once

#include <optional>

#include "exec/exchange.hpp"
#include "exec/lower.hpp"

namespace slope::detail {

/// Brackets the work on a graph with `begin_pass` and `end_pass`, and opens exchanges for it. Collective.
class OpenGraph {
 public:
  /// Throws unless all ranks give the same arrays, made in the same way, and the same `purpose`. Roots that
  /// want an order along lines are computed beforehand, unless `follows_lines` says that they will get it.
  explicit OpenGraph(const std::vector<Handle>& arrays, const std::string& purpose = {},
                     const std::function<bool(const std::vector<NodePtr>&)>& follows_lines = {});
  OpenGraph(const OpenGraph&) = delete;
  ~OpenGraph();

  const std::vector<NodePtr>& roots() const { return roots_; }
  const Survey& survey() const { return survey_; }

  void begin(const PassOutline& outline);

  /// Runs `body` with an exchange, or with null when no other rank holds any input. The halos that
  /// `foreseen` takes from the roots are asked for first. An error on any rank is raised on all.
  void exchanging(const Box& foreseen, Counters& counters, const std::function<void(Exchange*)>& body) const;

 private:
  void prefetch(Exchange& exchange, const Box& box, Counters& counters) const;

  std::vector<NodePtr> roots_;
  Survey survey_;
  std::size_t begun_ = 0;
};

}  // namespace slope::detail
