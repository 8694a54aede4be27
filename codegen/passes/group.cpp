#include "codegen/passes/group.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "codegen/analysis/footprint.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/passes/slide.hpp"

namespace slope::ir {
namespace {

/// Beyond these, one loop nest takes long to compile and gains little over fusing tile by tile.
constexpr std::size_t most_steps = 12, most_nodes = 1500;

struct Use {
  int site;
  std::size_t input;
};

class Grouping {
 public:
  explicit Grouping(const Program& program)
      : program_(program), readers_(program.sites.size()), root_(program.sites.size()) {
    for (int site = 0; site < std::ssize(program.sites); ++site)
      for (std::size_t input = 0; input < program.sites[site].sources.size(); ++input)
        if (const int source = program.sites[site].sources[input]; source != Site::unknown)
          readers_[source].push_back({site, input});
  }

  std::vector<Group> run() {
    std::map<int, std::string> reasons;
    for (int site = static_cast<int>(root_.size()) - 1; site >= 0; --site) {
      const std::string reason = readers_[site].empty() ? "" : obstacle(site);
      root_[site] = readers_[site].empty() || !reason.empty() ? site : root_[readers_[site][0].site];
      members_[root_[site]].insert(site);
      if (root_[site] == site) reasons[site] = reason;
    }
    std::vector<Group> groups;
    for (const auto& [root, sites] : members_) {
      Group group{{}, program_.sites[root].strides, reasons[root]};
      for (const int site : sites) {
        Step& step = group.steps.emplace_back(Step{&udf_at(site), {}});
        for (const int source : program_.sites[site].sources)
          step.sources.push_back(sites.contains(source)
                                     ? static_cast<int>(std::distance(sites.begin(), sites.find(source)))
                                     : Step::outside);
      }
      groups.push_back(std::move(group));
    }
    return groups;
  }

 private:
  const Udf& udf_at(int site) const { return program_.udfs[program_.sites[site].udf]; }

  std::string obstacle(int site) {
    const Udf& udf = udf_at(site);
    const int root = root_[readers_[site][0].site];
    if (!udf.has_body()) return "it is not on the vector path";
    if (udf.escapes()) return "some of its cells may need the checked path";
    if (has_windows(udf)) return "it takes an extreme over a wide box";
    if (udf.results.size() > 1 || !udf.results[0].block.empty()) return "it returns a block or a tuple";
    if (program_.sites[site].iterated) return "it is iterated";
    if (program_.sites[site].uses > std::ssize(readers_[site])) return "its result is also used elsewhere";
    for (const Use& use : readers_[site]) {
      const Udf& reader = udf_at(use.site);
      const Input& input = reader.inputs[use.input];
      if (root_[use.site] != root) return "its result goes into more than one loop nest";
      if (!reader.has_body()) return reader.name + " is not on the vector path";
      if (reader.escapes()) return "some cells of " + reader.name + " may need the checked path";
      if (has_windows(reader)) return reader.name + " takes an extreme over a wide box";
      if (program_.sites[use.site].iterated) return reader.name + " is iterated";
      if (input.role == Role::lookup) return reader.name + " reads it as a Lookup";
      if (use.site != root && reader.results[0].channels > 0)
        return reader.name + " starts a new axis within its loop nest";
      for (const Read& read : input.reads)
        if (std::ranges::any_of(read.offsets, &Node::varying))
          return reader.name + " reads it at offsets that depend on the data";
    }
    std::size_t nodes = nodes_of(udf.values()).size();
    for (const int member : members_[root])
      nodes += nodes_of(udf_at(member).values()).size() * std::max<Index>(udf.results[0].channels, 1);
    if (members_[root].size() >= most_steps || nodes > most_nodes) return "the loop nest would be too large";
    return udf.results[0].channels > 0 ? channel_obstacle(site, members_[root]) : "";
  }

  /// The steps after an array result run once per element, which only works when they keep them apart.
  std::string channel_obstacle(int site, const std::set<int>& later) const {
    for (const int member : later) {
      const Udf& udf = udf_at(member);
      const bool plain =
          udf.results.size() == 1 && udf.results[0].channels == 0 && udf.results[0].block.empty();
      if (!plain || udf.uses_position || std::ranges::any_of(udf.inputs, &Input::axes_needed))
        return udf.name + " needs its new axis as a whole";
      for (const int source : program_.sites[member].sources)
        if (source != site && !later.contains(source))
          return udf.name + " combines its new axis with another array";
      for (const Input& input : udf.inputs)
        if (!is_zero(with_axes(input.halo, 1))) return udf.name + " reads along its new axis";
    }
    return "";
  }

  const Program& program_;
  std::vector<std::vector<Use>> readers_;
  std::vector<int> root_;
  std::map<int, std::set<int>> members_;
};

}  // namespace

std::vector<Group> find_groups(const Program& program) { return Grouping(program).run(); }

}  // namespace slope::ir
