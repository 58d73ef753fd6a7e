#include "cli/subcommands.h"

namespace cli {

void add_kmc(Command /*program*/) {}

}  // namespace cli
