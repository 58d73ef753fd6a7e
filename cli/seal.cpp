#include "cli/subcommands.h"

namespace cli {

void add_seal(Command /*parent*/) {}

}  // namespace cli
