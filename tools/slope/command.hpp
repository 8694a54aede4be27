/// Describes a command of `slope`. Only main.cpp includes CLI11, which is slow to compile.
#pragma once

#include <functional>
#include <optional>
#include <slope/shape.hpp>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

namespace slope::tool {

struct Argument {
  /// `FILE` for a positional one, `-o,--output` for an option.
  std::string name;
  /// A `bool` is a flag.
  std::variant<bool*, std::string*, std::vector<std::string>*, Index*, std::optional<Index>*,
               std::vector<Index>*, std::optional<double>*>
      target;
  std::string help;
  bool required = false;
};

struct Command {
  std::string name, summary, examples;
  /// A list that is an option takes its items with commas between them.
  std::vector<Argument> arguments;
  /// Returns the exit status. An `Error` gives 1, and a `WrongCall` 2.
  std::function<int()> run;
  /// Whether `run` needs a Runtime around it.
  bool needs_runtime = true;
};

class WrongCall : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A command's file has one of these at namespace scope.
struct Registration {
  explicit Registration(Command command);
};

}  // namespace slope::tool
