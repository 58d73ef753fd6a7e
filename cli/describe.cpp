// The man page and the shell completion, both made from the commands as they are declared.

#include <fmt/core.h>

#include "base/text.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

constexpr std::string_view kManPageEnd = R"(.SH EXIT STATUS
0 for success, 1 for a failure or a refusal, and 2 for a mistake in the command line.
.SH FILES
.TP
.I /etc/stsvend/stsvend.yaml
The settings of the systemd service.
.TP
.I /usr/share/stsvend/
Every setting with its default, and the Thrift IDL.
.TP
.I ~/.local/state/stsvend/dev/
The state of \fBstsvend dev\fR.
.SH SEE ALSO
The manual in \fI/usr/share/doc/stsvend/\fR.
)";

constexpr std::string_view kCompletionEnd = R"script(  esac
}

_stsvend() {
  local command=stsvend current=${COMP_WORDS[COMP_CWORD]} word words
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ $word != -* && $(_stsvend_words "$command $word") ]] && command+=" $word"
  done
  words=$(_stsvend_words "$command ${COMP_WORDS[COMP_CWORD-1]}")
  [[ $words ]] || words=$(_stsvend_words "$command")
  # Where nothing is offered, Bash offers files.
  [[ $current == -* ]] || words=${words%%--*}
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _stsvend stsvend
)script";

bool is_positional(const Outline::Parameter& parameter) { return !parameter.names.front().starts_with('-'); }

/// Text that roff takes for no request or escape, and whose dashes can be pasted into a shell.
std::string roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char c : text) {
    switch (c) {
      case '\\': escaped += "\\e"; break;
      case '-': escaped += "\\-"; break;
      case '\n': escaped += "\n.br\n\\&"; break;
      default: escaped += c;
    }
  }
  return escaped;
}

void print_man_section(const Outline& command) {
  if (!command.name.ends_with("stsvend"))
    fmt::print(".SS {}\n{}.\n", roff(command.name), roff(command.summary));
  for (const Outline::Parameter& parameter : command.parameters) {
    fmt::print(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}{}{}\n", roff(base::join(parameter.names, ", ")),
               roff(parameter.value), roff(parameter.help),
               parameter.usual.empty() ? "" : roff(" [" + parameter.usual + "]"),
               parameter.is_required ? " (required)" : "");
  }
  if (!command.footer.empty()) fmt::print(".PP\n{}\n", roff(command.footer));
  for (const Outline& below : command.subcommands) print_man_section(below);
}

void print_man_page(const Outline& program) {
  fmt::print(
      ".TH STSVEND 1 \"\" stsvend\n.SH NAME\nstsvend \\- issue STS prepaid-meter tokens\n"
      ".SH SYNOPSIS\n.B stsvend\n.I COMMAND\n.RI [ OPTION ...]\n"
      ".SH DESCRIPTION\nEvery command takes \\fB\\-\\-help\\fR. A default is shown in brackets.\n");
  print_man_section(program);
  fmt::print("{}", kManPageEnd);
}

/// A `case` branch with what may follow the command, and one for each option that has a few choices.
void print_completion_branches(const Outline& command) {
  std::vector<std::string> words;
  std::vector<std::string> options{"--help"};
  words.reserve(command.subcommands.size());
  for (const Outline& below : command.subcommands)
    words.push_back(below.name.substr(command.name.size() + 1));
  for (const Outline::Parameter& parameter : command.parameters) {
    std::vector<std::string> choices;
    if (const std::string_view value = parameter.value; value.starts_with('{')) {
      for (const std::string_view word : base::split(value.substr(1, value.size() - 2), ','))
        choices.emplace_back(word);
    }
    if (is_positional(parameter)) {
      words.insert(words.end(), choices.begin(), choices.end());
      continue;
    }
    for (const std::string& name : parameter.names) {
      options.push_back(name);
      if (!choices.empty())
        fmt::print("    '{} {}') echo '{}' ;;\n", command.name, name, base::join(choices, " "));
    }
  }
  fmt::print("    '{}') echo '{} {}' ;;\n", command.name, base::join(words, " "), base::join(options, " "));
  for (const Outline& below : command.subcommands) print_completion_branches(below);
}

void print_completion(const Outline& program) {
  fmt::print(
      "# Bash completion for stsvend, from `stsvend describe bash`.\n\n_stsvend_words() {{\n  case $1 in\n");
  print_completion_branches(program);
  fmt::print("{}", kCompletionEnd);
}

struct DescribeOptions {
  Command program{nullptr};
  std::string form;
};

void describe(const DescribeOptions& options) {
  (options.form == "man" ? print_man_page : print_completion)(options.program.outline());
}

}  // namespace

void add_describe(Command program) {
  Command command = program.subcommand("describe", "Print the man page, or the completion script for Bash");
  DescribeOptions& options = command.runs(describe);
  options.program = program;
  command.option("form", options.form, "Which of the two").one_of({"man", "bash"}).required();
  command.footer("Without the package: source <(stsvend describe bash)");
}

}  // namespace cli
