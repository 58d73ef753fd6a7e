#include "cli/dev/dev_settings.h"

#include <map>

#include <fmt/core.h>

#include "base/file.h"
#include "cli/open_module.h"
#include "seal/note.h"

namespace cli {
namespace {

void ensure_certificate(const net::TlsFiles& files, std::chrono::days least_life) {
  const bool is_good = exists(files.certificate) && exists(files.private_key) &&
                       net::TlsContext::for_server(files).certificate_expiry() > base::utc_now() + least_life;
  if (is_good) return;
  remove(files.certificate);  // so that a stop between the two files leaves no mismatched pair
  net::write_self_signed(files);
}

/// Makes one if there is none. Its verifier key is in the file beside it.
std::string dev_seal_key(const std::filesystem::path& folder) {
  const std::filesystem::path file = folder / "seal.key";
  if (!exists(file)) {
    const seal::SigningKey key = seal::SigningKey::generate("stsvend-dev");
    base::write_file(folder / "seal.pub", key.verifier().text() + '\n', base::Readers::kEveryone);
    base::write_file(file, key.secret_text() + '\n', base::Readers::kOwner);
  }
  return base::read_text_file(file);
}

}  // namespace

config::Settings dev_settings(const DevOptions& options, const std::filesystem::path& folder) {
  config::Settings settings{.listen = {"127.0.0.1", options.port, options.http_port},
                            .tls = {folder / "certificate.pem", folder / "key.pem"},
                            .database = {options.database},
                            .vending = {.compliance_test_mode = true, .allow_future_base_date = true}};
  std::map<hsm::Api, int> built_in;
  for (const std::string& link :
       options.modules.empty() ? std::vector<std::string>{"emulator:"} : options.modules) {
    config::Module module{config::default_module_name(settings.modules.size()),
                          hsm::LinkAddress::parse(link)};
    const bool is_legacy = module.link.api == hsm::Api::kSts04a;
    if (is_legacy) module.registers = legacy_test_registers();
    if (module.link.kind == hsm::LinkAddress::Kind::kEmulator) {
      const int number = ++built_in[module.link.api];
      const std::string name = fmt::format("emulator{}{}", is_legacy ? "-sts04a" : "",
                                           number > 1 ? fmt::format("-{}", number) : "");
      module.emulator = {folder / name, options.firmware, true, options.sta_tables};
    }
    settings.modules.push_back(std::move(module));
  }
  settings.seal = {.key = dev_seal_key(folder), .every = std::chrono::seconds(5), .shares_log = true};
  ensure_certificate(settings.tls, settings.alerts.expiry);
  return settings;
}

}  // namespace cli
