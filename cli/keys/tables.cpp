#include "cli/keys/tables.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"

namespace cli {
namespace {

using base::Json;

std::string key_name(const Json& key) {
  return fmt::format("{:0>6}/{}", key["sgc"].text(), key["krn"].text());
}

void print_keys(const std::string& title, const Json& keys) {
  if (keys.items().empty()) return;
  const auto or_dash = [](const Json& value) { return value.text().empty() ? "-" : value.text(); };
  std::vector<Row> rows{{"KEY", "TYPE", "DKGA", "BASE", "KEN", "ACTIVE", "EXPIRES", "UNITS LEFT",
                         "CURRENCY LEFT", "CHECK", "SLOT", "NAME"}};
  for (const Json& key : keys.items()) {
    rows.push_back({key_name(key), key["type"].text(), key["dkga"].text(), key["baseDate"].text(),
                    key["ken"].text(), key["activeFrom"].text().substr(0, 10),
                    key["expires"].text().substr(0, 10), or_dash(key["unitsLeft"]),
                    or_dash(key["currencyLeft"]), or_dash(key["checkValue"]), or_dash(key["slot"]),
                    key["name"].text()});
  }
  fmt::print("{}\n", base::printable(title));
  print_table(rows, "  ");
}

}  // namespace

void print_held(const Json& module) {
  const std::string title = fmt::format("{} ({})", module["module"].text(), module["health"].text());
  if (module["keys"].items().empty()) fmt::print("{} has no keys.\n", base::printable(title));
  print_keys(title, module["keys"]);
  for (const Json& slot : module["slots"].items()) {
    if (slot["state"].text() == "pending")
      fmt::print("  It awaits a key load file from {}.\n", base::printable(slot["name"].text()));
  }
}

void print_load(const Json& load) {
  const bool is_plan = load["dryRun"].is_true();
  print_keys(is_plan ? "To be added:" : "Added:", load["added"]);
  print_keys(is_plan ? "To be replaced:" : "Replaced:", load["replaced"]);
  print_keys(is_plan ? "To be deleted, because the file lacks them:" : "Deleted:", load["dropped"]);
  for (const Json& failure : load["failures"].items()) {
    fmt::print("But key {} was not loaded: {}\n", key_name(failure),
               base::printable(failure["reason"].text()));
  }
}

void print_kmcs(const Json& kmcs) {
  std::vector<Row> rows{{"KMC", "FINGERPRINT", "EXPIRES", "TRUSTED BY"}};
  for (const Json& kmc : kmcs.items()) {
    rows.push_back({kmc["name"].text(), kmc["fingerprint"].text(), kmc["expires"].text().substr(0, 10),
                    kmc["trustedBy"].text()});
  }
  print_table(rows);
}

}  // namespace cli
