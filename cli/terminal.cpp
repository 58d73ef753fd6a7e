#include "cli/terminal.h"

#include <iostream>

#include <fmt/core.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

namespace cli {

std::string ask_unseen(const std::string& prompt) {
  const char* typed = getpass(prompt.c_str());
  return typed == nullptr ? "" : typed;
}

std::string read_new_password() {
  if (!can_ask()) {
    std::string line = base::read_text_file("-");
    while (line.ends_with('\n')) line.pop_back();
    if (line.empty() || line.find('\n') != std::string::npos) {
      throw std::runtime_error("Standard input must hold the password, on one line.");
    }
    return line;
  }
  std::string password = ask_unseen("New password: ");
  if (ask_unseen("The same again: ") != password) throw std::runtime_error("The two passwords differ.");
  return password;
}

bool can_ask() { return isatty(STDIN_FILENO) == 1; }

bool confirm(const std::string& question) {
  if (!can_ask()) throw std::runtime_error("Nothing was changed. To go ahead, give --yes.");
  return ask_yes_or_no(question);
}

bool ask_yes_or_no(const std::string& question) {
  std::fflush(stdout);
  fmt::print(stderr, "{} [y/N] ", question);
  std::string answer;
  std::getline(std::cin, answer);
  if (!can_ask()) std::fputs("\n", stderr);
  answer = base::to_lower(base::trim(answer));
  return answer == "y" || answer == "yes";
}

bool is_watched() {
  static const bool kIsTerminal = isatty(STDERR_FILENO) == 1;
  return kIsTerminal;
}

void erase_progress() {
  if (is_watched()) std::fputs("\r\033[K", stderr);
}

}  // namespace cli
