#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace cli {

/// An option or a positional argument that has been declared.
class Argument {
 public:
  explicit Argument(CLI::Option* option) : option_(option) {}

  Argument required();
  Argument one_of(const std::vector<std::string>& words);
  Argument between(std::int64_t least, std::int64_t most);
  Argument excludes(Argument other);
  Argument needs(Argument other);

 private:
  friend class Command;
  Argument shown_as(const std::string& word);

  CLI::Option* option_;
};

/// What has been declared of a command, and of those below it.
struct Outline {
  struct Parameter {
    std::vector<std::string> names;  ///< the names have their dashes, unless the option is positional
    std::string value;               ///< such as FILE or {on,off}; empty for a flag
    std::string help;
    std::string usual;  ///< the default
    bool is_required = false;
  };

  std::string name;  ///< the full name, such as "stsvend keys load"
  std::string summary;
  std::string footer;
  std::vector<Parameter> parameters;
  std::vector<Outline> subcommands;
};

/// The part of CLI11 that subcommands use. It keeps that slow header in one file.
class Command {
 public:
  explicit Command(CLI::App* app) : app_(app) {}

  Command subcommand(const std::string& name, const std::string& summary);

  /// A name without dashes is positional. What `target` holds now is the default. Numbers are read as
  /// decimal, whatever zeros lead them. Value is a string, path, int, int64_t or double, an optional of
  /// string, int, int64_t or double, or a vector of strings.
  template <class Value>
  Argument option(const std::string& name, Value& target, const std::string& help);

  /// The same, with the word that the help text shows for the value, such as FILE. It may be empty.
  template <class Value>
  Argument option(const std::string& name, const std::string& word, Value& target, const std::string& help) {
    return option(name, target, help).shown_as(word);
  }

  Argument flag(const std::string& name, bool& target, const std::string& help);

  /// Declares the flag --json. With it, an error is printed as JSON too.
  void json_flag(bool& target) { flag("--json", target, "Print JSON"); }

  /// Sets the text at the end of --help, such as an example.
  void footer(const std::string& text);

  Outline outline() const;

  /// Sets what the command does, and returns the settings that it will be run with, for options to fill.
  /// An exception ends the program with its message and status 1.
  template <class Settings>
  Settings& runs(void (*action)(const Settings&)) {
    auto settings = std::make_shared<Settings>();
    on_run([action, settings] { action(*settings); });
    return *settings;
  }

 private:
  void on_run(std::function<void()> action);

  CLI::App* app_;
};

/// Thrown by a command that has said all there is to say, and ends with this status.
struct Exit {
  int status;
};

/// Lets `declare` add the subcommands, runs the one that is named, and returns the exit status.
int run_program(int argc, char** argv, void (*declare)(Command program));

}  // namespace cli
