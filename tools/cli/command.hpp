/// Describes the commands of `slope` and `slopec`. Only command.cpp includes CLI11, which is slow to compile.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

namespace slope::tool {

struct Argument {
  /// `FILE` for a positional one, `-o,--output` for an option.
  std::string name;
  /// A `bool` is a flag.
  std::variant<bool*, std::string*, std::vector<std::string>*, std::int64_t*, std::optional<std::int64_t>*,
               std::vector<std::int64_t>*, std::optional<double>*>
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
  /// Takes the words after `--` as they are.
  std::vector<std::string>* verbatim = nullptr;
  /// Whether the words after the last positional argument are verbatim too, with no `--` before them.
  bool ends_at_positional = false;
};

class WrongCall : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A command's file has one of these at namespace scope.
struct Registration {
  explicit Registration(Command command);
};

struct Program {
  std::string name, summary, examples;
  /// What the other program is for.
  std::string elsewhere;
};

/// Parses the call. Gives the registered command that it names, with its arguments set; or, after printing
/// help or a mistake, the exit status.
std::variant<const Command*, int> parse(const Program& program, int argc, char** argv);

/// Returns the exit status. Exceptions other than `WrongCall` are left to the caller.
int execute(const Program& program, const Command& command);

/// Prints `NAME: error: ...`, and returns the exit status of a failure.
int report_failure(const Program& program, const std::exception& error);

}  // namespace slope::tool
