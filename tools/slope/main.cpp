// The `slope` command: parses the call and hands it to one of the registered commands.
#include <CLI/CLI.hpp>
#include <iostream>
#include <map>
#include <slope/runtime.hpp>

#include "command.hpp"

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

int wrong_call(const std::string& message, const CLI::App& app) {
  const auto chosen = app.get_subcommands();
  std::cerr << "slope: error: " << message << "; see 'slope "
            << (chosen.empty() ? "" : chosen.front()->get_name() + " ") << "--help'\n";
  return 2;
}

int run(int argc, char** argv) {
  CLI::App app("Looks into, and looks after, HDF5 and netCDF files.", "slope");
  app.set_version_flag("--version", "slope " SLOPE_VERSION);
  app.require_subcommand(1);
  app.footer("Examples:\n  slope info ocean.nc\n  slope plot ocean.nc sst -o sst.png");
  for (const auto& [name, command] : commands()) {
    CLI::App& parser = *app.add_subcommand(name, command.summary)->footer("Examples:\n" + command.examples);
    for (const Argument& argument : command.arguments)
      std::visit([&](auto* target) { add(parser, argument, target)->required(argument.required); },
                 argument.target);
  }
  if (argc > 1 && argv[1][0] != '-' && !commands().contains(argv[1]))
    return wrong_call(std::string("there is no command '") + argv[1] + "'", app);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return error.get_exit_code() == 0 ? app.exit(error) : wrong_call(error.what(), app);
  }

  const Command& command = commands().at(app.get_subcommands().front()->get_name());
  std::optional<Runtime> runtime;
  try {
    if (command.needs_runtime) runtime.emplace(argc, argv);
    const int status = command.run();
    if (!std::cout.flush()) throw std::runtime_error("the result cannot be written to standard output");
    return status;
  } catch (const WrongCall& error) {
    return wrong_call(error.what(), app);
  } catch (const std::exception& error) {
    if (runtime) throw;  // its handler prints once for all ranks
    std::cerr << "slope: error: " << error.what() << '\n';
    return 1;
  }
}

}  // namespace

Registration::Registration(Command command) {
  const std::string name = command.name;
  commands().emplace(name, std::move(command));
}

}  // namespace slope::tool

int main(int argc, char** argv) { return slope::tool::run(argc, argv); }
