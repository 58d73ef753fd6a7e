#include "cli/subcommands.h"

namespace cli {

void add_meter(Command /*program*/) {}

}  // namespace cli
