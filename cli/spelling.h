#pragma once

#include "cli/command.h"

namespace cli {

/// Changes `help` to --help and `license` to `licence`, where a subcommand belongs. If a word there is no
/// subcommand, gives a message with the one that was probably meant. Otherwise gives nothing.
std::string mend_spelling(const Outline& program, std::vector<std::string>& words);

}  // namespace cli
