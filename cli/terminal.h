#pragma once

#include <string>

namespace cli {

/// Asks on the terminal, without echo.
std::string ask_unseen(const std::string& prompt);

/// Asks twice without echo on a terminal. Elsewhere, takes the one line of standard input.
std::string read_new_password();

/// Asks yes or no on the terminal. Without a terminal it throws, naming --yes as the way to say yes.
bool confirm(const std::string& question);
/// Asks likewise, but takes a line of standard input whatever that is. No line is no.
bool ask_yes_or_no(const std::string& question);

/// Whether a person is at the terminal, so that confirm() can ask.
bool can_ask();

/// Whether standard error is a terminal, where progress can be shown on one line that changes.
bool is_watched();
/// Erases that line, if there is one.
void erase_progress();

}  // namespace cli
