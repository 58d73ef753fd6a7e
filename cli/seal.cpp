#include "cli/seal/commands.h"
#include "cli/subcommands.h"

namespace cli {

void add_seal(Command parent) {
  add_keygen(parent);
  add_ledger_verify(parent);
  add_proofs(parent);
  add_acknowledge(parent);
}

}  // namespace cli
