#pragma once

#include <string>

namespace cli {

/// Asks on the terminal, without echo.
std::string ask_unseen(const std::string& prompt);

/// Asks twice without echo on a terminal. Elsewhere, takes the one line of standard input.
std::string read_new_password();

/// Asks yes or no on the terminal. Without a terminal it throws, naming `flag` as the way to say yes.
bool confirm(const std::string& question, std::string_view flag);

/// Whether a person is at the terminal, so that confirm() can ask.
bool can_ask();

}  // namespace cli
