#include "cli/command.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

#include "base/log.h"
#include "cli/client/channel.h"
#include "cli/print.h"
#include "cli/spelling.h"
#include "sts/refusal.h"

namespace cli {
namespace {

/// CLI11 reads 010 as octal, but an SGC or a tariff index is often typed with leading zeros.
std::string without_leading_zeros(std::string number) {
  while (number.size() > 1 && number[0] == '0' && std::isdigit(static_cast<unsigned char>(number[1])) != 0) {
    number.erase(0, 1);
  }
  return number;
}

template <class Value>
constexpr bool kIsOptional = requires(Value value) { value.has_value(); };

template <class Value>
constexpr bool kIsWhole = std::is_integral_v<Value>;
template <class Value>
constexpr bool kIsWhole<std::optional<Value>> = std::is_integral_v<Value>;

/// In the form of the JSON API's refusals. Only a refusal by a server or by its rules has a code.
base::Json to_json(const std::exception& error) {
  base::Json code;
  std::string message = error.what();
  if (const auto* refusal = dynamic_cast<const sts::Refusal*>(&error)) code = refusal->code();
  if (const auto* refusal = dynamic_cast<const ApiError*>(&error)) {
    code = refusal->code();
    message.resize(message.rfind(" ["));
  }
  return base::Json::Object{{"eCode", code}, {"eMsgEn", message}};
}

/// They belong to the action of the command above, which is not run, so they would be ignored.
void refuse_options_above(const CLI::App& command) {
  if (command.get_parent() == nullptr) return;
  for (const CLI::Option* option : command.get_parent()->get_options()) {
    if (option->count() == 0) continue;
    throw CLI::ParseError(fmt::format("Put {} after `{}`.", option->get_name(), command.get_name()),
                          CLI::ExitCodes::ExtrasError);
  }
}

}  // namespace

Argument Argument::required() { return Argument(option_->required()->default_str("")); }

Argument Argument::shown_as(const std::string& word) { return Argument(option_->type_name(word)); }

Argument Argument::one_of(const std::vector<std::string>& words) {
  const CLI::IsMember member(words, CLI::ignore_case);
  return Argument(option_->transform(member.description(""))->type_name(member.get_description()));
}

Argument Argument::between(std::int64_t least, std::int64_t most) {
  return Argument(option_->check(CLI::Range(least, most).description("")));
}

Argument Argument::excludes(Argument other) { return Argument(option_->excludes(other.option_)); }

Argument Argument::needs(Argument other) { return Argument(option_->needs(other.option_)); }

Command Command::subcommand(const std::string& name, const std::string& summary) {
  // A command that has an action of its own needs none.
  if (app_->get_require_subcommand_max() == 0) app_->require_subcommand(1);
  return Command(app_->add_subcommand(name, summary)->require_subcommand(0));
}

template <class Value>
Argument Command::option(const std::string& name, Value& target, const std::string& help) {
  CLI::Option* option = nullptr;
  if constexpr (std::is_same_v<Value, std::filesystem::path>) {
    option = app_->add_option_function<std::string>(
        name, [&target](const std::string& path) { target = path; }, help);
    option->type_name("PATH")->default_str(target.string());
  } else if constexpr (std::is_same_v<Value, std::vector<std::string>>) {
    option = app_->add_option(name, target, help)->allow_extra_args(!name.starts_with('-'));
  } else {
    option = app_->add_option(name, target, help);
    if constexpr (!kIsOptional<Value>) option->capture_default_str();
  }
  if constexpr (kIsWhole<Value>) option->transform(without_leading_zeros);
  return Argument(option);
}

template Argument Command::option(const std::string&, std::string&, const std::string&);
template Argument Command::option(const std::string&, std::filesystem::path&, const std::string&);
template Argument Command::option(const std::string&, int&, const std::string&);
template Argument Command::option(const std::string&, std::int64_t&, const std::string&);
template Argument Command::option(const std::string&, double&, const std::string&);
template Argument Command::option(const std::string&, std::optional<std::string>&, const std::string&);
template Argument Command::option(const std::string&, std::optional<int>&, const std::string&);
template Argument Command::option(const std::string&, std::optional<std::int64_t>&, const std::string&);
template Argument Command::option(const std::string&, std::optional<double>&, const std::string&);
template Argument Command::option(const std::string&, std::vector<std::string>&, const std::string&);

Argument Command::flag(const std::string& name, bool& target, const std::string& help) {
  return Argument(app_->add_flag(name, target, help));
}

void Command::footer(const std::string& text) { app_->footer(text); }

Outline Command::outline() const {
  Outline outline{app_->get_name(), app_->get_description(), app_->get_footer()};
  for (const CLI::App* above = app_->get_parent(); above != nullptr; above = above->get_parent()) {
    outline.name.insert(0, above->get_name() + ' ');
  }
  for (const CLI::Option* option : app_->get_options()) {
    if (option == app_->get_help_ptr()) continue;
    outline.parameters.push_back({CLI::detail::split(option->get_name(false, true), ','),
                                  option->get_items_expected_max() == 0 ? "" : option->get_type_name(),
                                  option->get_description(), option->get_default_str(),
                                  option->get_required()});
  }
  for (CLI::App* below : app_->get_subcommands({})) outline.subcommands.push_back(Command(below).outline());
  return outline;
}

void Command::on_run(std::function<void()> action) {
  app_->require_subcommand(0, 1)->callback([app = app_, action = std::move(action)] {
    if (!app->get_subcommands().empty()) return;
    refuse_options_above(*app);
    action();
  });
}

int run_program(int argc, char** argv, void (*declare)(Command program)) {
  CLI::App app("Issues STS prepaid-meter tokens.", "stsvend");
  std::vector<std::string> words(argv + 1, argv + argc);
  const bool wants_json = std::ranges::count(words, "--json") > 0;
  const auto tell_script = [&](const std::exception& error) {
    if (wants_json && !has_printed_json()) print_json(to_json(error));
  };
  try {
    app.set_version_flag("--version", "stsvend " STSVEND_VERSION);
    declare(Command(&app));
    if (const std::string mistake = mend_spelling(Command(&app).outline(), words); !mistake.empty())
      throw CLI::ParseError(mistake, CLI::ExitCodes::ExtrasError);
    if (words.empty()) throw CLI::CallForHelp();
    std::ranges::reverse(words);  // as CLI11 wants them
    app.parse(words);
    return 0;
  } catch (const CLI::ParseError& error) {
    if (app.exit(error) == 0) return 0;
    tell_script(error);
    return 2;
  } catch (const Exit& exit) {
    return exit.status;
  } catch (const std::exception& error) {
    base::flush_log();  // so that the cause comes last
    fmt::print(stderr, "stsvend: {}\n", error.what());
    tell_script(error);
    return 1;
  }
}

}  // namespace cli
