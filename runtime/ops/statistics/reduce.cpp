#include "ops/statistics/reduce.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/lower.hpp"
#include "exec/open_graph.hpp"
#include "exec/table.hpp"
#include "ops/statistics/gather.hpp"
#include "ops/statistics/rounds.hpp"
#include "ops/views/axes.hpp"

namespace slope::detail {
namespace {

Coords result_shape(const Selection& selection) { return selection.in_result(selection.slots()); }

/// What a statistic's node inherits from the cells that it reads, along its own axes.
Profile profile_of(const Node& cells, const Selection& selection) {
  const auto in_slots = [&](Coords extents) {
    for (int axis = 0; axis < extents.axes(); ++axis)
      extents[axis] = ceil_div(extents[axis], selection.width(axis));
    return selection.in_result(extents);
  };
  const Profile& theirs = cells.profile();
  Profile profile;
  profile.reach = in_slots(theirs.reach);
  profile.depth = theirs.depth + 1;
  profile.from_file = theirs.from_file;
  if (!theirs.file_chunk.empty()) profile.file_chunk = in_slots(theirs.file_chunk);
  profile.whole_chunks = theirs.whole_chunks && !profile.file_chunk.empty();
  return profile;
}

/// A statistic that is computed box by box, as a pass asks for it.
class PulledStatistic final : public Node {
 public:
  explicit PulledStatistic(Family family)
      : Node(family.recipe.result_type(0), result_shape(family.selection), {family.cells}),
        family_(std::move(family)),
        request_(request_for({family_})) {
    profile_ = profile_of(*family_.cells, family_.selection);
  }

  std::string name() const override { return name_of(family_.recipe.statistics()[0].kind); }
  void fill(Evaluator& evaluator, const View& out) const override {
    gather_box(evaluator, family_, request_, out);
  }
  void needs(const Box& box, const Need& need) const override {
    need(*inputs()[0], family_.selection.cells_of(family_.selection.in_slots(box)));
  }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<PulledStatistic>(Family{inputs[0], nullptr, family_.selection, family_.recipe});
  }

 private:
  Family family_;
  PlanRequest request_;
};

/// The array that a node is computed from cell by cell, or with a halo.
const Node* source_of(const Node* node) {
  while (!node->inputs().empty() && node->inputs()[0]->shape() == node->shape())
    node = node->inputs()[0].get();
  return node;
}

void check_has_values(const Node& cells, const Selection& selection, Reduction kind) {
  const bool has_none = cells.shape().product() == 0 && selection.slots().product() > 0;
  if (has_none && !is_floating(cells.type()) && (kind == Reduction::min || kind == Reduction::max))
    fail(name_of(kind), ": there are no values, and an integer type has no NaN to say so");
}

/// The statistics that are wanted of one source, sorted into teams of one selection and families of one
/// input.
class Wanted {
 public:
  /// The result will be put in `place`.
  void add(const std::vector<NodePtr>& inputs, const Selection& selection, const Statistic& statistic,
           NodePtr* place) {
    auto team = std::ranges::find(teams_, selection, &Team::selection);
    if (team == teams_.end()) {
      NodePtr numbers = inputs.size() > 1 ? inputs[1] : nullptr;
      if (numbers && numbers->shape() != inputs[0]->shape()) numbers = as_table_if_cheap(numbers);
      team = teams_.insert(team, {selection, numbers, {}});
    }
    auto member = std::ranges::find(team->members, inputs[0], &Member::cells);
    if (member == team->members.end()) member = team->members.insert(member, {inputs[0], {}, {}});
    member->statistics.push_back(statistic);
    member->places.push_back(place);
  }

  void compute() const {
    if (teams_.size() > 1) {
      std::vector<Family> all;
      for (const Team& team : teams_) std::ranges::copy(team.families(), std::back_inserter(all));
      if (const auto results = gather_at_once(all)) {
        auto next = results->begin();
        for (const Team& team : teams_) team.place(next);
        return;
      }
    }
    for (const Team& team : teams_) {
      std::vector<Family> families = team.families();
      const bool is_pulled = families.size() == 1 && team.members[0].statistics.size() == 1 &&
                             suits_any_box(families[0], request_for(families));
      const std::vector<NodePtr> results =
          is_pulled ? std::vector<NodePtr>{std::make_shared<PulledStatistic>(families[0])}
                    : gather_statistics(std::move(families));
      auto next = results.begin();
      team.place(next);
    }
  }

 private:
  struct Member {
    NodePtr cells;
    std::vector<Statistic> statistics;
    std::vector<NodePtr*> places;
  };

  struct Team {
    Selection selection;
    NodePtr numbers;
    std::vector<Member> members;

    std::vector<Family> families() const {
      std::vector<Family> made;
      for (const Member& member : members)
        made.push_back({member.cells, numbers, selection, Recipe(member.cells->type(), member.statistics)});
      return made;
    }

    void place(std::vector<NodePtr>::const_iterator& next) const {
      for (const Member& member : members)
        for (NodePtr* place : member.places) *place = *next++;
    }
  };

  std::vector<Team> teams_;
};

/// A statistic as the program asked for it. Only lowering tells how it is best computed, and with which
/// others.
class LazyStatistic final : public SharingNode {
 public:
  LazyStatistic(const std::vector<NodePtr>& inputs, Selection selection, const Statistic& statistic)
      : SharingNode(result_type(statistic.kind, inputs[0]->type()), result_shape(selection), inputs),
        selection_(std::move(selection)),
        statistic_(statistic) {
    profile_ = profile_of(*inputs[0], selection_);
  }

  std::string name() const override { return name_of(statistic_.kind); }
  std::string parameters() const override {
    const bool is_quantile = statistic_.kind == Reduction::quantile;
    return text(is_quantile ? text(Scalar::of(statistic_.fraction), " ") : "", selection_.outline());
  }
  void fill(Evaluator& /*evaluator*/, const View& /*out*/) const override {
    fail("internal error: ", name(), " was not lowered");
  }

  std::vector<NodePtr> lowered_together(const std::vector<Sibling>& siblings) const override {
    std::vector<NodePtr> results(siblings.size());
    // In the order of their first mention, which unlike that of their addresses is the same on every rank.
    std::vector<Wanted> sources;
    std::map<const Node*, std::size_t> numbers;
    for (std::size_t n = 0; n < siblings.size(); ++n) {
      const auto& node = static_cast<const LazyStatistic&>(*siblings[n].node);
      const std::vector<NodePtr>& inputs = siblings[n].inputs;
      check_has_values(*inputs[0], node.selection_, node.statistic_.kind);
      if (node.shape().product() == 0) {
        results[n] = filled(node.shape().to_shape(), Scalar{node.type()})->node;
        continue;
      }
      const std::size_t number =
          numbers.try_emplace(source_of(inputs[0].get()), sources.size()).first->second;
      if (number == sources.size()) sources.emplace_back();
      sources[number].add(inputs, node.selection_, node.statistic_, &results[n]);
    }
    for (const Wanted& wanted : sources) wanted.compute();
    return results;
  }

 private:
  Selection selection_;
  Statistic statistic_;
};

class Coarsening final : public Choice {
 public:
  Coarsening(Handle array, Selection selection)
      : array_(std::move(array)), selection_(std::move(selection)) {}
  Handle statistic(const Statistic& statistic) const override {
    return summarise(array_, selection_, nullptr, statistic);
  }

 private:
  Handle array_;
  Selection selection_;
};

}  // namespace

LabelsPtr with_units(const LabelsPtr& labels, const Handle& array, Reduction reduction) {
  const bool keeps_units = reduction == Reduction::min || reduction == Reduction::max ||
                           reduction == Reduction::mean || reduction == Reduction::quantile;
  return labels && array->labels && keeps_units ? labels->in_units_of(*array->labels) : labels;
}

Handle summarise(const Handle& array, const Selection& selection, const NodePtr& numbers,
                 const Statistic& statistic) {
  if (statistic.kind == Reduction::quantile && !(statistic.fraction >= 0 && statistic.fraction <= 1))
    fail("quantile: ", Scalar::of(statistic.fraction),
         " is no fraction from 0 to 1; the 90th percentile is 0.9");
  check_shape(selection.slots(), name_of(statistic.kind));
  std::vector<NodePtr> inputs{array->node};
  if (numbers) inputs.push_back(numbers);
  LabelsPtr labels = array->labels ? array->labels->computed() : nullptr;
  std::vector<Edge> edges = array->edges;
  for (int axis = array->node->axes() - 1; axis >= 0; --axis) {
    if (selection.drops(axis)) {
      edges.erase(edges.begin() + axis);
      if (labels) labels = labels->dropped(axis, std::nullopt);
    } else if (selection.is_keyed(axis)) {
      edges[axis] = Edge::clamp;
      if (labels) labels = labels->dropped(axis, std::nullopt)->inserted(axis);
    } else if (labels && selection.width(axis) > 1) {
      labels = labels->coarsened(axis, selection.width(axis));
    }
  }
  return std::make_shared<ArrayData>(ArrayData{std::make_shared<LazyStatistic>(inputs, selection, statistic),
                                               std::move(edges),
                                               with_units(labels, array, statistic.kind),
                                               {},
                                               {},
                                               array->origin});
}

Handle reduce(const Handle& array, const Statistic& statistic, const Axes& axes) {
  const std::vector<int> places = places_of(array, axes, name_of(statistic.kind));
  return summarise(array, Selection::over(array->node->shape(), places), nullptr, statistic);
}

ChoicePtr coarsen(const Handle& array, const Shape& widths) {
  const Coords& shape = array->node->shape();
  if (std::ssize(widths) > shape.axes())
    fail("coarsen: ", widths.size(), " widths are too many for an array of shape ", shape);
  if (std::ranges::min(widths) < 1) fail("coarsen: the widths ", Coords(widths), " must all be positive");
  return std::make_shared<Coarsening>(array,
                                      Selection::in_blocks(shape, Coords(widths).trailing(shape.axes(), 1)));
}

std::vector<Scalar> reduce_together(const Handle& array, const std::vector<Reduction>& reductions) {
  for (const Reduction reduction : reductions) comm::agree("takes the", name_of(reduction));
  const NodePtr cells = OpenGraph({array}).roots()[0];
  std::vector<int> axes(cells->axes());
  std::iota(axes.begin(), axes.end(), 0);
  const Selection selection = Selection::over(cells->shape(), axes);
  std::vector<Statistic> statistics;
  for (const Reduction reduction : reductions) {
    check_has_values(*cells, selection, reduction);
    statistics.push_back({reduction});
  }
  const std::vector<NodePtr> tables =
      gather_at_once({{cells, nullptr, selection, Recipe(cells->type(), statistics)}}).value();
  std::vector<Scalar> results;
  for (const NodePtr& table : tables)
    results.push_back(scalar_at(table->type(), table->peek({}).value().data));
  return results;
}

Scalar reduce(const Handle& array, Reduction reduction) { return reduce_together(array, {reduction})[0]; }

}  // namespace slope::detail
