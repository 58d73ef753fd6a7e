#include "cli/subcommands.h"

namespace cli {

void add_meters(Command /*parent*/) {}

}  // namespace cli
