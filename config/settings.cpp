#include "config/settings.h"

#include <algorithm>

#include "base/file.h"
#include "base/text.h"
#include "config/yaml_file.h"
#include "seal/note.h"

namespace config {
namespace {

constexpr int kDaySeconds = 86'400;

/// A number, or a word that stands for none.
void read_optional(const Setting& setting, std::optional<int>& target, std::string_view none, int least,
                   int most) {
  if (!setting.is_set()) return;
  if (base::to_lower(setting.text()) == none) return target.reset();
  target = base::parse_number<int>(setting.text());
  if (target && *target >= least && *target <= most) return;
  setting.refuse(fmt::format("is {}; give a whole number from {} to {}, or {}", base::quote(setting.text()),
                             least, most, none));
}

Listen read_listen(const Setting& section) {
  Listen listen;
  section.has_only({"address", "port", "http_port", "status_port", "proxies"});
  section["address"].read(listen.address);
  section["port"].read(listen.port, 0, 65'535);
  read_optional(section["http_port"], listen.http_port, "off", 0, 65'535);
  if (listen.port != 0 && listen.port == listen.http_port) section["port"].refuse("is the same as http_port");
  read_optional(section["status_port"], listen.status_port, "off", 1, 65'535);
  if (listen.status_port && (listen.status_port == listen.port || listen.status_port == listen.http_port))
    section["status_port"].refuse("is the same as another port");
  for (const Setting& entry : section["proxies"].items()) {
    const std::optional<net::Network> network = net::Network::parse(base::trim(entry.text()));
    if (!network)
      entry.refuse(fmt::format("is {}; give an address such as 10.0.0.5, or a network such as 10.0.0.0/24",
                               base::quote(entry.text())));
    listen.proxies.push_back(*network);
  }
  return listen;
}

net::TlsFiles read_tls(const Setting& section) {
  section.has_only({"certificate", "private_key", "client_ca", "client_crl", "cbc_ciphers"});
  net::TlsFiles files{section["certificate"].path(), section["private_key"].path()};
  section["cbc_ciphers"].read(files.offers_cbc);
  section["client_ca"].read(files.authorities);
  section["client_crl"].read(files.revocations);
  if (files.authorities.empty() && !files.revocations.empty())
    section["client_crl"].refuse("needs client_ca");
  return files;
}

Database read_database(const Setting& section) {
  section.has_only({"url", "timeout_seconds", "migrate"});
  Database database{.url = section["url"].secret()};
  section["timeout_seconds"].read(database.timeout, 1, 20);
  section["migrate"].read(database.migrate);
  return database;
}

Emulator read_emulator(const Setting& section) {
  section.has_only({"dir", "firmware", "test_keys", "sta_tables", "passphrase"});
  Emulator emulator{.folder = section["dir"].path()};
  const std::vector<std::string_view> firmwares{"vending", "manufacturing"};
  if (section["firmware"].is_set()) emulator.firmware = firmwares[section["firmware"].choice(firmwares)];
  section["test_keys"].read(emulator.test_keys);
  section["sta_tables"].read(emulator.sta_tables);
  if (section["passphrase"].is_set()) emulator.passphrase = section["passphrase"].secret();
  return emulator;
}

hsm::StoredKey read_register(const Setting& entry) {
  entry.has_only({"register", "sgc", "krn", "ken", "base_date", "key_type", "dkga", "active_from"});
  sts::KeyAttributes key{
      .id = {sts::Sgc(entry["sgc"].number(0, 999'999)), sts::Krn(entry["krn"].number(1, 9))},
      .dkga = sts::Dkga::k02};
  entry["ken"].read(key.ken, 0, 255);
  key.base_date = sts::BaseDate::of_year(
      1993 + 21 * static_cast<int>(entry["base_date"].choice({"1993", "2014", "2035"})));
  key.active_from = key.base_date.start();
  if (entry["key_type"].is_set()) {
    key.type = static_cast<sts::KeyType>(1 + entry["key_type"].choice({"default", "unique", "common"}));
  }
  entry["dkga"].read(key.dkga, 2, 2);
  if (const Setting from = entry["active_from"]; from.is_set()) {
    const std::optional<base::UtcSecond> time = base::parse_utc(from.text());
    if (!time) from.refuse(fmt::format("is {}; give a date such as 2024-11-24", base::quote(from.text())));
    key.active_from = *time;
  }
  return {entry["register"].number(1, 999), key};
}

void read_registers(const Setting& list, Module& module) {
  const bool is_legacy = module.link.api == hsm::Api::kSts04a;
  if (list.is_set() && !is_legacy)
    list.refuse("is only for a link with api=sts04a; other modules know their keys");
  for (const Setting& entry : list.items()) {
    const hsm::StoredKey key = read_register(entry);
    for (const hsm::StoredKey& other : module.registers) {
      if (other.register_number == key.register_number) entry["register"].refuse("is mapped twice");
      if (other.attributes.id == key.attributes.id) entry.refuse("has the SGC and KRN of another register");
    }
    module.registers.push_back(key);
  }
}

Module read_module(const Setting& entry, const std::vector<Module>& others) {
  entry.has_only({"name", "link", "registers", "emulator"});
  Module module{.name = entry["name"].is_set() ? entry["name"].text() : default_module_name(others.size())};
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_'; };
  if (module.name.empty() || module.name.size() > 40 || !std::ranges::all_of(module.name, is_plain)) {
    entry["name"].refuse("must be 1 to 40 letters, digits, dashes and underscores");
  }
  const std::string link = entry["link"].text();
  try {
    module.link = hsm::LinkAddress::parse(link);
  } catch (const sts::Refusal& refusal) {
    entry["link"].refuse(fmt::format("is wrong: {}", refusal.what()));
  }
  const bool is_built_in = module.link.kind == hsm::LinkAddress::Kind::kEmulator;
  for (const Module& other : others) {
    if (other.name == module.name) entry["name"].refuse("is the name of another module");
    if (!is_built_in && other.link.text == module.link.text)
      entry["link"].refuse("is the link of another module");
  }
  if (is_built_in) module.emulator = read_emulator(entry["emulator"]);
  if (!is_built_in && entry["emulator"].is_set())
    entry["emulator"].refuse("is only for the link \"emulator:\"");
  read_registers(entry["registers"], module);
  return module;
}

Meters read_meters(const Setting& section) {
  section.has_only({"refuse_other_config", "pending_days"});
  Meters meters;
  section["refuse_other_config"].read(meters.refuse_other_config);
  section["pending_days"].read(meters.pending, 1, 3650);
  return meters;
}

void read_languages(const Setting& section, Utility& utility) {
  if (const Setting folder = section["languages"]; folder.is_set()) {
    try {
      utility.languages.add_folder(folder.path());
    } catch (const sts::Refusal&) {
      throw;
    } catch (const std::runtime_error& error) {
      folder.refuse(fmt::format("cannot be read: {}", error.what()));
    }
  }
  const Setting usual = section["language"];
  if (!usual.is_set()) return;
  if (const Language* found = utility.languages.find(usual.text())) {
    utility.language = found->tag();
    return;
  }
  std::vector<std::string> tags;
  for (const auto& [tag, language] : utility.languages.all()) tags.push_back(tag);
  usual.refuse(fmt::format("is {}; give one of {}, or add its file to the folder `languages`",
                           base::quote(usual.text()), base::join(tags, ", ")));
}

Utility read_utility(const Setting& section) {
  section.has_only({"name", "help_line", "currency", "time_zone", "language", "languages"});
  Utility utility;
  if (section["name"].is_set()) utility.name = read_slip_line(section["name"], 120);
  if (section["help_line"].is_set()) utility.help_line = read_slip_line(section["help_line"], 120);
  if (section["currency"].is_set()) utility.currency = read_slip_line(section["currency"], 16);
  if (const Setting zone = section["time_zone"]; zone.is_set()) {
    const std::optional<TimeZone> found = TimeZone::find(zone.text());
    if (!found) {
      zone.refuse(fmt::format("is {}; give UTC, or a place in the package tzdata, such as Africa/Nairobi",
                              base::quote(zone.text())));
    }
    utility.time_zone = *found;
  }
  read_languages(section, utility);
  return utility;
}

/// Either of the two time zones stands for the other, if that is not set.
void read_reports(const Setting& top, Settings& settings) {
  settings.reports.time_zone = settings.utility.time_zone.name();
  top["reports"].has_only({"time_zone"})["time_zone"].read(settings.reports.time_zone);
  if (!top["utility"]["time_zone"].is_set())
    settings.utility.time_zone = TimeZone::find(settings.reports.time_zone).value_or(TimeZone());
}

Seal read_seal(const Setting& section) {
  if (!section.is_set()) return {};
  section.has_only({"key", "every_seconds", "checkpoint_file"});
  Seal seal{.key = section["key"].secret()};
  try {
    seal::SigningKey::parse(seal.key);
  } catch (const std::invalid_argument& error) {
    section["key"].refuse(fmt::format("cannot be used. {}", error.what()));
  }
  section["checkpoint_file"].read(seal.checkpoint_file);
  section["every_seconds"].read(seal.every, 1, kDaySeconds);
  return seal;
}

Approvals read_approvals(const Setting& section) {
  section.has_only({"required", "hours"});
  Approvals approvals;
  section["required"].read(approvals.required);
  section["hours"].read(approvals.life, 1, 720);
  return approvals;
}

Limits read_limits(const Setting& section) {
  section.has_only({"connections", "handshake_seconds", "read_seconds", "write_seconds", "idle_seconds",
                    "module_queue", "module_wait_seconds", "password_hashes", "clock_skew_seconds"});
  Limits limits;
  section["connections"].read(limits.connections.connections, 1, 1'000'000);
  section["handshake_seconds"].read(limits.connections.handshake, 1, 300);
  section["read_seconds"].read(limits.connections.read, 1, 300);
  section["write_seconds"].read(limits.connections.write, 1, 300);
  section["idle_seconds"].read(limits.connections.idle, 1, 7 * kDaySeconds);
  limits.connections.keeps_known_clients = !section["idle_seconds"].is_set();
  section["module_queue"].read(limits.module_queue, 1, 100'000);
  section["module_wait_seconds"].read(limits.module_wait, 1, 30);
  section["password_hashes"].read(limits.password_hashes, 1, 64);
  section["clock_skew_seconds"].read(limits.clock_skew, 2, kDaySeconds);
  return limits;
}

Alerts read_alerts(const Setting& section) {
  section.has_only({"transactions_left", "expiry_days", "units_left", "currency_left", "clock_drift_seconds",
                    "clock_skew_seconds", "tid_lead_hours"});
  Alerts alerts;
  section["transactions_left"].read(alerts.transactions_left);
  section["units_left"].read(alerts.units_left);
  section["currency_left"].read(alerts.currency_left);
  section["expiry_days"].read(alerts.expiry, 0, 3650);
  section["clock_drift_seconds"].read(alerts.clock_drift, 2, 7 * kDaySeconds);
  section["clock_skew_seconds"].read(alerts.clock_skew, 1, kDaySeconds);
  section["tid_lead_hours"].read(alerts.tid_lead, 1, 144);
  return alerts;
}

Log read_log(const Setting& section) {
  section.has_only({"level", "format"});
  Log log;
  if (section["level"].is_set()) {
    log.level = static_cast<base::LogLevel>(section["level"].choice({"debug", "info", "warning", "error"}));
  }
  if (section["format"].is_set())
    log.format = static_cast<base::LogFormat>(section["format"].choice({"text", "json"}));
  return log;
}

}  // namespace

const Language& Utility::language_for(std::string_view accepted) const {
  const Language* asked = languages.accepted(accepted);
  return asked == nullptr ? languages.all().at(language) : *asked;
}

Settings Settings::load(const std::filesystem::path& file) { return parse(base::read_text_file(file), file); }

Settings Settings::parse(const std::string& text, const std::filesystem::path& file) {
  const Setting top = Setting::parse(text, file);
  top.has_only({"listen", "tls", "database", "modules", "vending", "meters", "utility", "reports", "seal",
                "approvals", "sign_in", "limits", "alerts", "retention", "log"});
  Settings settings{.listen = read_listen(top["listen"]),
                    .tls = read_tls(top["tls"]),
                    .database = read_database(top["database"]),
                    .meters = read_meters(top["meters"]),
                    .utility = read_utility(top["utility"]),
                    .seal = read_seal(top["seal"]),
                    .approvals = read_approvals(top["approvals"]),
                    .limits = read_limits(top["limits"]),
                    .alerts = read_alerts(top["alerts"]),
                    .log = read_log(top["log"])};
  read_reports(top, settings);
  for (const Setting& entry : top["modules"].items())
    settings.modules.push_back(read_module(entry, settings.modules));
  if (settings.modules.empty()) top["modules"].refuse("must list at least one module");

  const Setting vending = top["vending"].has_only({"compliance_test_mode", "allow_future_base_date"});
  vending["compliance_test_mode"].read(settings.vending.compliance_test_mode);
  vending["allow_future_base_date"].read(settings.vending.allow_future_base_date);

  const Setting sign_in =
      top["sign_in"].has_only({"token_seconds", "console_token_seconds", "least_password_length"});
  sign_in["token_seconds"].read(settings.sign_in.token_life, 1, kDaySeconds);
  sign_in["console_token_seconds"].read(settings.sign_in.console_token_life, 1, kDaySeconds);
  sign_in["least_password_length"].read(settings.sign_in.least_password_length, 1, 256);

  // A module takes TIDs from seven days back, so less than this would refuse what it allows.
  const Setting retention =
      top["retention"].has_only({"tid_days", "ledger_days", "reference_days", "refusal_burst"});
  read_optional(retention["tid_days"], settings.retention.tid_days, "forever", 8, 36'500);
  read_optional(retention["ledger_days"], settings.retention.ledger_days, "forever", 1, 36'500);
  read_optional(retention["reference_days"], settings.retention.reference_days, "forever", 0, 36'500);
  read_optional(retention["refusal_burst"], settings.retention.refusal_burst, "unlimited", 1, 1'000'000);
  return settings;
}

std::string default_module_name(std::size_t position) { return fmt::format("module-{}", position + 1); }

}  // namespace config
