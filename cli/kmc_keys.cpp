#include "cli/kmc_keys.h"

#include <cmath>
#include <stdexcept>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"
#include "cli/rehearsal.h"
#include "emulator/kmc/test_kmc.h"

namespace cli {
namespace {

using emulator::TestKmc;

struct KeySettings {
  std::filesystem::path folder;
  int sgc = 0;
  int krn = 1;
  std::string type = "unique";
  int dkga = 4;
  int base_date = 2014;
  int ken = 255;
  std::optional<std::string> active_from;
  std::optional<std::string> issued_until;
  std::int64_t cluster = 0;
  std::optional<std::string> subclasses;
  std::optional<std::int64_t> unit_limit;
  std::optional<double> currency_limit;
  std::string name;
  std::filesystem::path value_file;
  bool json = false;

  sts::KeyId id() const { return {sts::Sgc(sgc, "--sgc"), sts::Krn(krn, "--krn")}; }
};

std::uint16_t subclass_bitmap(const std::string& list) {
  unsigned bitmap = 0;
  for (const std::string_view item : base::split(list, ',')) {
    const auto subclass = base::parse_number<unsigned>(base::trim(item));
    if (!subclass || *subclass > 15) {
      throw std::invalid_argument(
          fmt::format("--subclasses is {}; give numbers from 0 to 15, such as 0,4", base::quote(list)));
    }
    bitmap |= 1U << *subclass;
  }
  return static_cast<std::uint16_t>(bitmap);
}

sts::KeyAttributes attributes_from(const KeySettings& settings) {
  if (settings.dkga != 1 && settings.dkga != 2 && settings.dkga != 4)
    throw std::invalid_argument("--dkga must be 1, 2 or 4");
  if (settings.base_date != 1993 && settings.base_date != 2014 && settings.base_date != 2035) {
    throw std::invalid_argument("--base-date must be 1993, 2014 or 2035");
  }
  sts::KeyAttributes key{
      .id = settings.id(),
      .type = settings.type == "unique"   ? sts::KeyType::kUnique
              : settings.type == "common" ? sts::KeyType::kCommon
                                          : sts::KeyType::kDefault,
      .dkga = static_cast<sts::Dkga>(settings.dkga),
      .base_date = sts::BaseDate::of_year(settings.base_date),
      .ken = sts::Ken(settings.ken, "--ken"),
      .active_from =
          settings.active_from ? time_argument("--active-from", *settings.active_from) : base::utc_now(),
      .cluster = settings.cluster,
      .units_left = settings.unit_limit,
      .name = settings.name,
  };
  if (settings.issued_until) key.issued_until = time_argument("--issued-until", *settings.issued_until);
  if (settings.subclasses) key.subclass_bitmap = subclass_bitmap(*settings.subclasses);
  if (const auto limit = settings.currency_limit) {
    if (std::isnan(*limit) || *limit < 0 || *limit > 1e38)
      throw std::invalid_argument("--currency-limit must be from 0 to 1e38");
    key.currency_left = static_cast<float>(*limit);
  }
  return key;
}

base::Json key_json(const emulator::VendingKey& held) {
  const sts::KeyAttributes& key = held.attributes;
  return base::Json::Object{
      {"sgc", key.id.sgc.value()},
      {"krn", key.id.krn.value()},
      {"type", to_string(key.type)},
      {"dkga", static_cast<int>(key.dkga)},
      {"baseDate", key.base_date.year()},
      {"ken", key.ken.value()},
      {"checkValue", emulator::check_value(held.value)},
      {"activeFrom", base::to_iso(key.active_from)},
      {"issuedUntil", key.issued_until ? base::to_iso(*key.issued_until) : base::Json()},
      {"unitsLeft", key.units_left},
      {"currencyLeft", std::optional<double>(key.currency_left)},
      {"cluster", key.cluster},
      {"subclassBitmap", key.subclass_bitmap},
      {"name", key.name}};
}

void add_key(const KeySettings& settings) {
  emulator::VendingKey key{attributes_from(settings)};
  if (settings.value_file.empty()) {
    key.value = emulator::random_secret(sts::vending_key_bytes(key.attributes.dkga));
    if (key.attributes.dkga != sts::Dkga::k04) emulator::set_odd_parity(key.value);
  } else {
    key.value = key_in_file(settings.value_file);
  }
  TestKmc::open(settings.folder).add_key(key);
  if (settings.json) return print_json(key_json(key));
  fmt::print("Added key {}, check value {}.\n", to_string(key.attributes.id),
             emulator::check_value(key.value));
}

void remove_key(const KeySettings& settings) {
  TestKmc::open(settings.folder).remove_key(settings.id());
  if (settings.json) return print_json(base::Json().set("sgc", settings.sgc).set("krn", settings.krn));
  fmt::print("Removed key {}. A module keeps it until its next load.\n", to_string(settings.id()));
}

std::string limits_of(const sts::KeyAttributes& key) {
  std::vector<std::string> limits;
  if (key.issued_until) limits.push_back("until " + base::to_iso(*key.issued_until));
  if (key.units_left) limits.push_back(fmt::format("{} units", *key.units_left));
  if (key.currency_left) limits.push_back(fmt::format("{} in currency", *key.currency_left));
  if (key.cluster != 0) limits.push_back(fmt::format("cluster {}", key.cluster));
  if (key.subclass_bitmap != 0xFFFF) limits.push_back(fmt::format("SBM {:04X}", key.subclass_bitmap));
  return limits.empty() ? "none" : base::join(limits, ", ");
}

void list_kmc_keys(const KeySettings& settings) {
  const TestKmc kmc = TestKmc::open(settings.folder);
  const sts::PublicKey& own = kmc.public_key();
  if (settings.json) {
    const auto keys = base::Json::of(kmc.keys(), [](const auto& each) { return key_json(each.second); });
    const auto modules =
        base::Json::of(kmc.modules(), [](const auto& each) { return to_json(each.second.key); });
    return print_json(to_json(own).set("keys", keys).set("modules", modules));
  }
  fmt::print("KMC {}, fingerprint {}, expires {}\n\n", own.id.name, own.id.fingerprint,
             base::to_iso(own.expires));
  std::vector<Row> keys{{"KEY", "TYPE", "DKGA", "BASE", "KEN", "KCV", "ACTIVE FROM", "LIMITS", "NAME"}};
  for (const auto& [id, held] : kmc.keys()) {
    const sts::KeyAttributes& key = held.attributes;
    keys.push_back({to_string(id), std::string(to_string(key.type)),
                    fmt::format("{:02}", static_cast<int>(key.dkga)), std::to_string(key.base_date.year()),
                    std::to_string(key.ken.value()), emulator::check_value(held.value),
                    base::to_iso(key.active_from), limits_of(key), key.name});
  }
  print_table(keys);
  fmt::print("\n");
  std::vector<Row> modules{{"MODULE", "MANUFACTURER", "FINGERPRINT", "LAST REQUEST"}};
  for (const auto& [name, module] : kmc.modules()) {
    const bool was_answered = module.last_answered != base::UtcSecond();
    modules.push_back({module.key.id.name, module.key.id.maker, module.key.id.fingerprint,
                       was_answered ? base::to_iso(module.last_answered) : "none"});
  }
  print_table(modules);
}

void add_key_id(Command command, KeySettings& key) {
  add_kmc_folder(command, key.folder);
  command.option("--sgc", key.sgc, "Supply group code").required();
  command.option("--krn", key.krn, "Key revision number, 1 to 9");
  command.json_flag(key.json);
}

}  // namespace

base::Json to_json(const sts::PublicKey& key) {
  return base::Json::Object{{"name", key.id.name},
                            {"maker", key.id.maker},
                            {"fingerprint", key.id.fingerprint},
                            {"expires", base::to_iso(key.expires)}};
}

void add_kmc_folder(Command command, std::filesystem::path& folder) {
  command.option("--dir", "DIR", folder, "The KMC's folder").required();
}

void add_kmc_key_commands(Command kmc) {
  Command add = kmc.subcommand("add-key", "Make a vending key");
  KeySettings& key = add.runs(add_key);
  add_key_id(add, key);
  add.option("--type", key.type, "Key type").one_of({"unique", "default", "common"});
  add.option("--dkga", key.dkga, "How meters' keys are derived: 1, 2 or 4");
  add.option("--base-date", "YEAR", key.base_date, "1993, 2014 or 2035");
  add.option("--ken", key.ken, "Key expiry number, 0 to 255");
  add.option("--active-from", "TIME", key.active_from, "When it may first be used; now if not given");
  add.option("--issued-until", "TIME", key.issued_until, "When a module stops using it");
  add.option("--cluster", key.cluster, "Unless 0, meters can leave the group only for one of this cluster")
      .between(0, 9'999'999'999);
  add.option("--subclasses", "LIST", key.subclasses, "The credit subclasses that it may vend, such as 0,4");
  add.option("--unit-limit", key.unit_limit, "Transfer units that a module may vend after each load")
      .between(0, 999'999'998);
  add.option("--currency-limit", key.currency_limit, "Whole currency that a module may vend after each load");
  add.option("--name", key.name, "The supply group's name");
  add.option("--value-file", "FILE", key.value_file,
             "Take the key's hex digits from this file, not at random");

  Command remove = kmc.subcommand("remove-key", "Forget a vending key");
  add_key_id(remove, remove.runs(remove_key));

  Command show = kmc.subcommand("list", "Show the keys and the trusted modules");
  KeySettings& shown = show.runs(list_kmc_keys);
  add_kmc_folder(show, shown.folder);
  show.json_flag(shown.json);
}

}  // namespace cli
