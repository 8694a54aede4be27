/// An expression on the datasets of one file, with whatever indexes are stored for them.
#pragma once

#include <map>
#include <ostream>

#include "query/files/expression.hpp"
#include "query/files/index_file.hpp"

namespace slope::detail::query {

/// Every call is collective.
class FileQuery {
 public:
  /// `selected` are the datasets for `write_csv`. The one with the most axes among them and those of the
  /// expression is the grid, and its coordinates are spread over it.
  FileQuery(std::string path, std::string expression, std::vector<std::string> selected);

  Index count() const;
  /// Only rank 0 writes. It stops early when `out` fails.
  void write_csv(std::ostream& out) const;

 private:
  void open(const std::string& name);
  void open_all(const Expression& expression);
  ConditionPtr bind(const Expression& expression);
  Handle array_for(const Expression& comparison);
  void warn_of_other_dimensions() const;
  void warn_of_damage() const;

  std::string path_, text_;
  std::vector<std::string> selected_;
  /// By the names that were given.
  std::map<std::string, Dataset> datasets_;
  /// Those of the grid's shape that are compared, by their names in the file. Their arrays carry their
  /// indexes.
  std::map<std::string, Dataset> compared_;
  Handle grid_;
  ConditionPtr condition_;
};

}  // namespace slope::detail::query
