#include "query/files/file_query.hpp"

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "io/file/input_file.hpp"
#include "query/condition.hpp"
#include "query/files/csv.hpp"

namespace slope::detail::query {

FileQuery::FileQuery(std::string path, std::string expression)
    : path_(std::move(path)), text_(std::move(expression)) {
  const Expression parsed = parse_expression(text_);
  // A file that is missing is no mistake in the expression, and gets no caret.
  comm::together([&] { InputFile::open(path_); });
  condition_ = bind(parsed);
}

const Handle& FileQuery::array_for(const Expression& comparison) {
  if (const auto known = datasets_.find(comparison.name); known != datasets_.end())
    return known->second.array;
  Dataset dataset;
  try {
    dataset = open_dataset(path_, comparison.name);
    if (!datasets_.empty())
      check_same_shape(datasets_.begin()->second.array->node->shape(), dataset.array, "query");
  } catch (const Error& error) {
    fail_at(text_, comparison.at, error.what());
  }
  const auto [opened, fresh] = datasets_.emplace(dataset.name, dataset);
  if (const BitmapIndexPtr index = fresh ? load_index(dataset) : nullptr)
    opened->second.array = with_index(dataset.array, index);
  return opened->second.array;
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
  for (const auto& [name, dataset] : datasets_) query::warn_of_damage(dataset);
}

Index FileQuery::count() const {
  const Index found = query::count(condition_);
  warn_of_damage();
  return found;
}

void FileQuery::write_csv(const std::vector<std::string>& names, std::ostream& out) const {
  std::vector<Handle> arrays;
  for (const std::string& name : names) {
    const auto known = datasets_.find(name);
    arrays.push_back(known != datasets_.end() ? known->second.array : open_dataset(path_, name).array);
  }
  query::write_csv(*condition_, names, arrays, out);
  warn_of_damage();
}

}  // namespace slope::detail::query
