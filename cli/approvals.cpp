#include "cli/subcommands.h"

namespace cli {

void add_approvals(Command /*parent*/) {}

}  // namespace cli
