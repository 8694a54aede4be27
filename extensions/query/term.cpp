#include "query/term.hpp"

namespace slope::detail::query {

Term make_term(const Condition& condition, std::vector<Handle>& columns, const RegionLister& list) {
  int terms = 0;
  const auto make = [&](const auto& self, const Condition& from) -> Term {
    Term term;
    term.id = terms++;
    term.negated = from.negated;
    if (from.array) {
      term.column = static_cast<int>(columns.size());
      term.range = from.range;
      term.index = index_of(from.array);
      columns.push_back(from.array);
    }
    if (from.region && list) term.listed = list(*from.region);
    if (!term.listed)
      for (const ConditionPtr& part : from.parts) term.parts.push_back(self(self, *part));
    return term;
  };
  return make(make, condition);
}

bool needs_index_layout(const Term& term) {
  return term.index != nullptr || term.listed || std::ranges::any_of(term.parts, needs_index_layout);
}

}  // namespace slope::detail::query
