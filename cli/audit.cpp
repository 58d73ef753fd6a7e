#include "cli/subcommands.h"

namespace cli {

void add_audit(Command /*parent*/) {}

}  // namespace cli
