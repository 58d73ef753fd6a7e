#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"
#include "cli/seal/commands.h"
#include "cli/seal/files.h"
#include "config/settings.h"
#include "db/seal/definitions.h"
#include "server/seal/log_writer.h"

namespace cli {
namespace {

constexpr std::size_t kLongestRestoreReason = 500;

struct AcknowledgeOptions {
  std::filesystem::path config;
  std::filesystem::path checkpoint;
  std::vector<std::string> keys;
  std::string reason;
  bool json = false;
};

void acknowledge(const AcknowledgeOptions& options) {
  const std::string reason(base::trim(options.reason));
  const auto is_control = [](unsigned char c) { return c < ' '; };
  if (reason.empty() || reason.size() > kLongestRestoreReason || !base::is_utf8(reason) ||
      std::ranges::any_of(reason, is_control))
    throw std::runtime_error(fmt::format("--reason takes one line of 1 to {} bytes.", kLongestRestoreReason));
  const config::Settings settings = config::Settings::load(options.config);
  if (settings.seal.key.empty())
    throw std::runtime_error(
        fmt::format("{} has no seal.key, which must sign this.", options.config.string()));
  const seal::SigningKey key = seal::SigningKey::parse(settings.seal.key);
  std::vector<seal::VerifierKey> keys = read_verifier_keys(options.keys);
  keys.push_back(key.verifier());
  const seal::Checkpoint lost = read_checkpoint(options.checkpoint, keys);

  db::BlockingSession session({settings.database.url, true});
  db::require_current_schema(session);
  const std::optional<seal::Checkpoint> next =
      server::acknowledge_restore(session, key, lost, reason, "command line");
  if (options.json) {
    base::Json json = base::Json().set("acknowledged", next.has_value());
    return print_json(next ? json.set("checkpoint", next->note) : json);
  }
  if (!next) return fmt::print("The log leads from that checkpoint, so there is nothing to acknowledge.\n");
  fmt::print("The log now says that it was restored, and the nodes seal again. Its checkpoint is:\n\n{}",
             next->note);
}

}  // namespace

void add_acknowledge(Command ledger) {
  Command command =
      ledger.subcommand("acknowledge", "Record in the sealed log that the database was restored");
  AcknowledgeOptions& options = command.runs(acknowledge);
  command
      .option("--config", "FILE", options.config,
              "The server's settings, which name the database and the signing key")
      .required();
  command.option("--checkpoint", "FILE", options.checkpoint, "The last checkpoint from before the restore")
      .required();
  command.option("--reason", "TEXT", options.reason, "For the auditor; it stays in the log").required();
  declare_verifier_keys(command, options.keys);
  command.json_flag(options.json);
  command.footer("--key is needed only if the checkpoint was signed with an earlier key.");
}

}  // namespace cli
