#include <fmt/core.h>

#include "cli/print.h"
#include "cli/seal/commands.h"
#include "cli/seal/files.h"

namespace cli {
namespace {

struct KeygenOptions {
  std::string name;
  std::filesystem::path out;
  bool json = false;
};

void make_seal_key(const KeygenOptions& options) {
  const seal::SigningKey key = seal::SigningKey::generate(options.name);
  write_new_file(options.out, key.secret_text() + '\n');
  if (options.json) return print_json(base::Json().set("verifierKey", key.verifier().text()));
  fmt::print("{}\n", key.verifier().text());
}

}  // namespace

void add_keygen(Command ledger) {
  Command command =
      ledger.subcommand("keygen", "Make a key that seals the ledger, and print its verifier key");
  KeygenOptions& options = command.runs(make_seal_key);
  command.option("--name", "NAME", options.name, "The key's name, such as example.com/ledger").required();
  command.option("--out", "FILE", options.out, "A new file for the signing key, which is a secret")
      .required();
  command.json_flag(options.json);
  command.footer("Name the file in the setting seal.key, and give the verifier key to the auditor.");
}

}  // namespace cli
