#include "query/files/file_query.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "history/history.hpp"
#include "labels/dataset_labels.hpp"
#include "query/condition.hpp"
#include "query/files/csv.hpp"
#include "query/files/spread.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::query {

FileQuery::FileQuery(std::string path, std::string expression, std::vector<std::string> selected)
    : path_(std::move(path)), text_(std::move(expression)), selected_(std::move(selected)) {
  const Expression parsed = parse_expression(text_);
  // A file that is missing is no mistake in the expression, and gets no caret.
  comm::together([&] { InputFile::open(saved::file_holding(path_, "")); });
  open_all(parsed);
  for (const std::string& name : selected_) open(name);
  condition_ = bind(parsed);
  warn_of_other_dimensions();
}

void FileQuery::warn_of_other_dimensions() const {
  const auto dimensions = [](const Handle& array) {
    const DatasetLabels* labels = dataset_labels(array->labels);
    const bool all_named = labels != nullptr && std::ranges::count(labels->axis_names, "") == 0;
    return all_named ? listed(labels->axis_names) : "";
  };
  const std::string ours = dimensions(grid_);
  for (const auto& [name, dataset] : datasets_)
    if (const std::string theirs = dimensions(dataset.array);
        comm::rank() == 0 && dataset.array->node->shape() == grid_->node->shape() && !ours.empty() &&
        !theirs.empty() && theirs != ours)
      warn(text("'", name, "' is matched by position, although it runs along ", theirs,
                " and another dataset along ", ours));
}

void FileQuery::open(const std::string& name) {
  if (datasets_.contains(name)) return;
  const Handle& array = datasets_.emplace(name, open_dataset(path_, name)).first->second.array;
  if (!grid_ || array->node->axes() > grid_->node->axes()) grid_ = array;
}

void FileQuery::open_all(const Expression& expression) {
  for (const Expression& part : expression.parts) open_all(part);
  try {
    if (expression.kind == Expression::Kind::comparison) open(expression.name);
  } catch (const Error& error) {
    fail_at(text_, expression.at, error.what());
  }
}

Handle FileQuery::array_for(const Expression& comparison) {
  const Dataset& dataset = datasets_.at(comparison.name);
  if (Handle spread = spread_over(grid_, dataset.array); spread != dataset.array) return spread;
  try {
    check_same_shape(grid_->node->shape(), dataset.array, "query");
  } catch (const Error& error) {
    fail_at(text_, comparison.at, error.what());
  }
  const auto [known, fresh] = compared_.emplace(dataset.name, dataset);
  if (const BitmapIndexPtr index = fresh ? load_index(dataset) : nullptr)
    known->second.array = with_index(dataset.array, index);
  return known->second.array;
}

ConditionPtr FileQuery::bind(const Expression& expression) {
  std::vector<ConditionPtr> parts;
  for (const Expression& part : expression.parts) parts.push_back(bind(part));
  const ConditionPtr condition =
      expression.kind == Expression::Kind::all ? all_of(parts)
      : expression.kind == Expression::Kind::any
          ? any_of(parts)
          : compare(array_for(expression), expression.comparison, expression.literal);
  return expression.negated ? negation(condition) : condition;
}

void FileQuery::warn_of_damage() const {
  for (const auto& [name, dataset] : compared_) query::warn_of_damage(dataset);
}

Index FileQuery::count() const {
  const Index found = query::count(condition_);
  warn_of_damage();
  return found;
}

void FileQuery::write_csv(std::ostream& out) const {
  std::vector<Handle> arrays;
  for (const std::string& name : selected_) {
    const Dataset& dataset = datasets_.at(name);
    const auto known = compared_.find(dataset.name);
    arrays.push_back(known != compared_.end() ? known->second.array : spread_over(grid_, dataset.array));
  }
  query::write_csv(*condition_, selected_, arrays, out);
  warn_of_damage();
}

}  // namespace slope::detail::query
