#include "cli/subcommands.h"

namespace cli {

void add_module(Command /*program*/) {}

}  // namespace cli
