#include "cli/subcommands.h"

namespace cli {

void add_emulator(Command /*program*/) {}

}  // namespace cli
