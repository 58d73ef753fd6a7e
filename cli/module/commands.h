#pragma once

#include <string>

#include "cli/command.h"

namespace cli::module {

/// What every `stsvend module` command is told.
struct Target {
  std::string link;
  bool json = false;
};

/// Declares a command whose settings are a Target and more, and returns them for further options.
template <class Settings>
Settings& runs_on_link(Command command, void (*action)(const Settings&)) {
  Settings& settings = command.runs(action);
  command.option("link", "LINK", settings.link, "The module's link, such as serial:/dev/ttyUSB0").required();
  command.json_flag(settings.json);
  return settings;
}

/// Adds the subcommand `keys`. It is defined in listing.cpp.
void add_key_listing(Command module);

/// Adds the subcommand `test`. It is defined in trial.cpp.
void add_trial(Command module);

/// Adds load-key, enter-key and clear-key, for STS04A. They are defined in registers.cpp.
void add_register_commands(Command module);

}  // namespace cli::module
