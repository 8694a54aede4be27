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
  FileQuery(std::string path, std::string expression);

  Index count() const;
  /// Only rank 0 writes. It stops early when `out` fails.
  void write_csv(const std::vector<std::string>& names, std::ostream& out) const;

 private:
  ConditionPtr bind(const Expression& expression);
  const Handle& array_for(const Expression& comparison);
  void warn_of_damage() const;

  std::string path_, text_;
  /// By their names in the file. Their arrays carry their indexes.
  std::map<std::string, Dataset> datasets_;
  ConditionPtr condition_;
};

}  // namespace slope::detail::query
