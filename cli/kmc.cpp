#include <cstdio>
#include <stdexcept>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/kmc_keys.h"
#include "cli/print.h"
#include "cli/rehearsal.h"
#include "cli/subcommands.h"
#include "documents/mail/key_files.h"
#include "documents/mail/search.h"
#include "emulator/kmc/test_kmc.h"
#include "emulator/test_manufacturer.h"

namespace cli {
namespace {

using emulator::TestKmc;
using Owner = sts::PublicKeyId::Owner;

struct KmcSettings {
  std::filesystem::path folder;
  std::filesystem::path input;
  std::filesystem::path output;
  std::string name = "TESTKMC";
  std::optional<std::string> expires;
  std::vector<std::string> keys;
  std::string module;
  std::int64_t transactions = 0;
  std::string nonce = "00000000";
  bool json = false;
};

/// Writes to --out and says so, or else to standard output.
void hand_over(const KmcSettings& settings, const std::string& text, const std::string& what) {
  const std::string out = settings.output.string();
  if (!out.empty()) base::write_file(out, text, base::Readers::kEveryone);
  if (settings.json) {
    print_json(base::Json::Object{{"what", what}, {"text", text}, {"out", out}});
  } else {
    fmt::print("{}", out.empty() ? text : fmt::format("Wrote {} to {}.\n", what, out));
  }
  if (out.empty() && std::fflush(stdout) != 0) base::throw_errno("cannot write " + what);
}

void init(const KmcSettings& settings) {
  constexpr std::chrono::days kLongestLifetime(3 * 365);  // STS600-8-6 6.3.3.3, note 5
  const base::UtcSecond now = base::utc_now();
  const base::UtcSecond expires =
      settings.expires ? time_argument("--expires", *settings.expires) : now + kLongestLifetime;
  const TestKmc kmc = TestKmc::create(settings.folder, settings.name, now, expires);
  if (settings.json)
    return print_json(to_json(kmc.public_key()).set("file", (settings.folder / "kmc.pubkey").string()));
  fmt::print("Made KMC {}, fingerprint {}. Its public key is in {}.\n", settings.name,
             kmc.public_key().id.fingerprint, (settings.folder / "kmc.pubkey").string());
}

void trust_module(const KmcSettings& settings) {
  const std::vector<sts::PublicKey> keys =
      documents::find_public_keys(base::read_file(settings.input, documents::kLargestMailBytes));
  if (keys.empty()) {
    throw std::runtime_error(settings.input.string() +
                             " has no public key (a PK.ECDH.1 or PK.ECDSA.1 record); an emulator's is in its "
                             "folder, as module.pubkey");
  }
  TestKmc kmc = TestKmc::open(settings.folder);
  for (const sts::PublicKey& key : keys) {
    kmc.trust(key, base::utc_now());
    if (settings.json) continue;
    const bool is_module = key.id.owner == Owner::kModule;
    fmt::print("Trusting {} {}, fingerprint {}.\n", is_module ? "module" : "manufacturer",
               is_module ? key.id.name : key.id.maker, key.id.fingerprint);
  }
  if (settings.json) print_json(base::Json::of(keys, [](const sts::PublicKey& key) { return to_json(key); }));
}

void answer(const KmcSettings& settings) {
  const sts::LoadRequest request =
      documents::find_load_request(base::read_file(settings.input, documents::kLargestMailBytes));
  std::vector<sts::KeyId> ids;
  ids.reserve(settings.keys.size());
  for (const std::string& key : settings.keys) ids.push_back(sts::parse_key_id(key));
  TestKmc kmc = TestKmc::open(settings.folder);
  const sts::KeyLoadFile file = kmc.answer(request, ids, base::utc_now());
  hand_over(settings, file.text(),
            fmt::format("{} for module {}", counted(std::ssize(file.keys), "key"), request.module.name));
  kmc.note_answered(request);
}

void licence(const KmcSettings& settings) {
  const base::UtcSecond now = base::utc_now();
  const auto nonce = base::parse_number<std::uint32_t>(settings.nonce, 16);
  if (!nonce)
    throw std::invalid_argument(
        fmt::format("--nonce is {}; give eight hex digits", base::quote(settings.nonce)));
  sts::LicenceTerms terms{
      .module_id = base::is_digits(settings.module)
                       ? settings.module
                       : documents::find_public_key(
                             base::read_file(settings.module, documents::kLargestMailBytes), Owner::kModule)
                             .id.name,
      .nonce = *nonce,
      .transactions = settings.transactions,
      .load_before = now + std::chrono::days(365)};
  if (settings.expires) terms.expires = time_argument("--expires", *settings.expires);
  const std::string what =
      fmt::format("a licence of {} transactions for module {}", terms.transactions, terms.module_id);
  const base::Bytes signed_licence = TestKmc::open(settings.folder).sign_licence(terms, now);
  hand_over(settings, fmt::format("This is {}.\n\n{}", what, sts::to_licence_text(signed_licence)), what);
}

void manufacturer(const KmcSettings& settings) {
  hand_over(settings, sts::to_email_form(emulator::test_manufacturer_key().text()),
            "the test manufacturer's public key");
}

void add_output(Command command, KmcSettings& settings) {
  command.option("--out", "FILE", settings.output, "Write it to this file, not to standard output");
  command.json_flag(settings.json);
}

void add_init(Command command) {
  KmcSettings& settings = command.runs(init);
  add_kmc_folder(command, settings.folder);
  command.json_flag(settings.json);
  command.option("--name", settings.name, "Its name, which modules give to its slot");
  command.option("--expires", "TIME", settings.expires, "When its key expires; in three years if not given");
}

void add_trust(Command command) {
  KmcSettings& settings = command.runs(trust_module);
  command.json_flag(settings.json);
  add_kmc_folder(command, settings.folder);
  command
      .option("file", settings.input,
              "The public key, such as an emulator's module.pubkey; - for standard input")
      .required();
}

void add_answer(Command command) {
  KmcSettings& settings = command.runs(answer);
  add_kmc_folder(command, settings.folder);
  command.option("file", settings.input, "The load request; - for standard input").required();
  command.option("--key", "SGC/KRN", settings.keys, "Send only this key; may be repeated");
  add_output(command, settings);
}

void add_licence_signing(Command command) {
  KmcSettings& settings = command.runs(licence);
  add_kmc_folder(command, settings.folder);
  command
      .option("--module", "ID|FILE", settings.module,
              "The module's serial number, or the file of its public key")
      .required();
  command.option("--transactions", settings.transactions, "How many to add")
      .between(0, 1'999'999'999)
      .required();
  command.option("--expires", "TIME", settings.expires, "When the module stops vending; never if not given");
  command.option("--nonce", "HEX", settings.nonce, "The module's nonce, if another KMC has just licensed it");
  add_output(command, settings);
}

}  // namespace

void add_kmc(Command program) {
  Command kmc = program.subcommand("kmc", "Play a key management centre and module manufacturer, for tests");
  add_init(kmc.subcommand("init", "Make a KMC"));
  add_trust(kmc.subcommand("trust", "Trust the public key of a module or a manufacturer"));
  add_kmc_key_commands(kmc);
  add_answer(kmc.subcommand("answer", "Answer a load request with a key load file"));
  add_licence_signing(kmc.subcommand("licence", "Sign a licence for an emulator"));
  Command maker = kmc.subcommand("manufacturer", "Give the public key that certifies every emulator");
  add_output(maker, maker.runs(manufacturer));
}

}  // namespace cli
