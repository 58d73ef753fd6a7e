#include "cli/seal/commands.h"
#include "cli/subcommands.h"

namespace cli {

void add_seal(Command ledger) {
  add_keygen(ledger);
  add_ledger_verify(ledger);
  add_proofs(ledger);
  add_acknowledge(ledger);
}

}  // namespace cli
