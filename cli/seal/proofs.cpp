#include <algorithm>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/database_option.h"
#include "cli/print.h"
#include "cli/seal/commands.h"
#include "cli/seal/files.h"
#include "server/seal/verifier.h"

namespace cli {
namespace {

struct ProveOptions {
  DatabaseOption database;
  std::string id;
  std::filesystem::path out;
  bool json = false;
};

struct CheckProofOptions {
  std::filesystem::path file;
  std::vector<std::string> keys;
  std::string origin;
  bool json = false;
};

void export_proof(const ProveOptions& options) {
  const std::optional<seal::RowId> id = seal::parse_row_id(seal::Kind::kRequest, base::trim(options.id));
  if (!id) {
    throw std::runtime_error(
        fmt::format("{} is not the id of a ledger entry. `stsvend ledger --json` shows the ids.",
                    base::quote(options.id)));
  }
  const std::string url = options.database.resolve().url;
  db::Connection::check_url(url);
  db::BlockingSession session({url});
  const seal::Proof proof = server::prove_request(session, *id);
  write_new_file(options.out, proof.to_json().dump(true) + '\n');
  if (options.json)
    return print_json(base::Json().set("index", proof.index).set("size", proof.checkpoint.size));
  fmt::print("Wrote the proof of entry {} to {}. It holds the entry's tokens.\n", proof.index,
             options.out.string());
}

seal::Proof read_proof(const std::filesystem::path& file) {
  try {
    return seal::Proof::parse(base::read_text_file(file));
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(
        fmt::format("{} is not a proof from `stsvend ledger prove`. {}", file.string(), error.what()));
  }
}

/// One key may sign several logs, and a leaf of one says nothing of another.
void require_origin(const std::string& found, const std::string& given,
                    std::span<const seal::VerifierKey> keys) {
  if (given.empty() ? std::ranges::count(keys, found, &seal::VerifierKey::name) > 0 : found == given) return;
  throw std::runtime_error(
      fmt::format("The proof's origin is the log {}, and not {}. A log has the name of its first key. If "
                  "that is yours, name it with "
                  "--origin.",
                  found, given.empty() ? keys.front().name() : base::printable(given)));
}

void check_proof(const CheckProofOptions& options) {
  const std::vector<seal::VerifierKey> keys = read_verifier_keys(options.keys);
  const seal::Proof proof = read_proof(options.file);
  require_signed(proof.checkpoint, keys);
  require_origin(proof.checkpoint.log, options.origin, keys);
  if (!proof.holds())
    throw std::runtime_error("The proof does NOT hold: its entry is not at that place in the log.");
  const seal::Entry entry(seal::Kind::kRequest, proof.entry);
  if (entry.field("format") != "request/1" && entry.field("format") != "request/2")
    throw std::runtime_error("The proof holds, but not of a ledger entry.");
  base::Json fields;
  std::vector<Row> rows;
  for (const std::string_view name : seal::field_names(seal::Kind::kRequest).subspan(1)) {
    if (const std::optional<std::string_view> value = entry.field(name)) {
      fields.set(std::string(name), *value);
      rows.push_back({std::string(name), std::string(*value)});
    }
  }
  if (options.json) {
    return print_json(base::Json()
                          .set("ok", true)
                          .set("log", proof.checkpoint.log)
                          .set("index", proof.index)
                          .set("size", proof.checkpoint.size)
                          .set("entry", fields));
  }
  print_table(rows);
  fmt::print("The proof holds: this is entry {} of {} in the log {}.\n", proof.index, proof.checkpoint.size,
             proof.checkpoint.log);
}

}  // namespace

void add_proofs(Command ledger) {
  Command prove = ledger.subcommand("prove", "Export one entry, with the proof that it is sealed");
  ProveOptions& to_prove = prove.runs(export_proof);
  prove.option("id", "ID", to_prove.id, "The entry's id in the ledger").required();
  prove.option("--out", "FILE", to_prove.out, "A new file for the proof").required();
  to_prove.database.declare(prove);
  prove.json_flag(to_prove.json);

  Command check = ledger.subcommand("check-proof", "Check an exported entry, without a server or a database");
  CheckProofOptions& to_check = check.runs(check_proof);
  check.option("file", "FILE", to_check.file, "From `stsvend ledger prove`").required();
  declare_verifier_keys(check, to_check.keys).required();
  check.option("--origin", "NAME", to_check.origin,
               "The name of the log that it must be from [that of a key]");
  check.json_flag(to_check.json);
}

}  // namespace cli
