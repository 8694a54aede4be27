#include "command.hpp"

#include <CLI/CLI.hpp>
#include <iostream>
#include <map>

namespace slope::tool {
namespace {

std::map<std::string, Command>& commands() {
  static std::map<std::string, Command> all;
  return all;
}

CLI::Option* add(CLI::App& app, const Argument& argument, bool* flag) {
  return app.add_flag(argument.name, *flag, argument.help);
}

template <class T>
CLI::Option* add(CLI::App& app, const Argument& argument, T* value) {
  return app.add_option(argument.name, *value, argument.help);
}

template <class T>
CLI::Option* add(CLI::App& app, const Argument& argument, std::vector<T>* list) {
  CLI::Option* option = app.add_option(argument.name, *list, argument.help);
  return argument.name.starts_with('-') ? option->delimiter(',')->allow_extra_args(false) : option;
}

int wrong_call(const Program& program, const std::string& command, const std::string& message) {
  std::cerr << program.name << ": error: " << message << "; see '" << program.name << ' '
            << (command.empty() ? "" : command + " ") << "--help'\n";
  return 2;
}

/// Moves the verbatim words out of the call, and returns how many words are left for the parser.
int take_verbatim(const Command& command, const CLI::App& parser, int argc, char** argv) {
  for (int n = 2; n < argc && command.verbatim != nullptr; ++n) {
    const std::string word = argv[n];
    const CLI::Option* option = word.starts_with('-') ? parser.get_option_no_throw(word) : nullptr;
    if (option != nullptr && option->get_expected_min() > 0) {
      ++n;
    } else if (word == "--" || (command.ends_at_positional && !word.starts_with('-'))) {
      command.verbatim->assign(argv + n + 1, argv + argc);
      return word == "--" ? n : n + 1;
    }
  }
  return argc;
}

}  // namespace

Registration::Registration(Command command) {
  const std::string name = command.name;
  commands().emplace(name, std::move(command));
}

std::variant<const Command*, int> parse(const Program& program, int argc, char** argv) {
  CLI::App app(program.summary, program.name);
  app.set_version_flag("--version", program.name + " " SLOPE_VERSION);
  app.require_subcommand(1);
  app.footer("Examples:\n" + program.examples);
  for (const auto& [name, command] : commands()) {
    CLI::App& parser = *app.add_subcommand(name, command.summary)->footer("Examples:\n" + command.examples);
    for (const Argument& argument : command.arguments)
      std::visit([&](auto* target) { add(parser, argument, target)->required(argument.required); },
                 argument.target);
  }
  const std::string name = argc > 1 && argv[1][0] != '-' ? argv[1] : "";
  if (!name.empty() && !commands().contains(name))
    return wrong_call(program, "", "there is no command '" + name + "' (" + program.elsewhere + ")");
  if (!name.empty()) argc = take_verbatim(commands().at(name), *app.get_subcommand(name), argc, argv);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return error.get_exit_code() == 0 ? app.exit(error) : wrong_call(program, name, error.what());
  }
  return &commands().at(app.get_subcommands().front()->get_name());
}

int execute(const Program& program, const Command& command) {
  try {
    const int status = command.run();
    if (!std::cout.flush()) throw std::runtime_error("the result cannot be written to standard output");
    return status;
  } catch (const WrongCall& error) {
    return wrong_call(program, command.name, error.what());
  } catch (...) {
    throw;  // having been caught once, it has unwound the command, which removes its unfinished files
  }
}

int report_failure(const Program& program, const std::exception& error) {
  std::cerr << program.name << ": error: " << error.what() << '\n';
  return 1;
}

}  // namespace slope::tool
