#include "cli/subcommands.h"

namespace cli {

void add_report(Command /*parent*/) {}

}  // namespace cli
