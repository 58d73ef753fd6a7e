#include "cli/keys/tables.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"

namespace cli {
namespace {

using base::Json;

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
  print_line("{}", title);
  print_table(rows, "  ");
}

void print_registers(const std::string& what, const Json& registers) {
  for (const Json& flawed : registers.items()) {
    print_line("  Register {} {} {}", register_name(flawed), what, flawed["reason"].text());
  }
}

}  // namespace

std::string key_name(const Json& key) {
  return fmt::format("{:0>6}/{}", key["sgc"].text(), key["krn"].text());
}

std::string register_name(const Json& entry) {
  return entry["register"].text() + (entry["sgc"].is_null() ? "" : " (key " + key_name(entry) + ')');
}

void print_held(const Json& module) {
  const std::string title = fmt::format("{} ({})", module["module"].text(), module["health"].text());
  if (module["keys"].items().empty()) print_line("{} has no keys.", title);
  print_keys(title, module["keys"]);
  print_registers("is set aside.", module["setAside"]);
  if (const std::string left = module["uncheckedRegisters"].text(); !left.empty() && left != "0")
    fmt::print("  {} of its registers have yet to be read or checked.\n", left);
  for (const Json& slot : module["slots"].items()) {
    if (slot["state"].text() == "loading")
      print_line("  Its load from {} has not finished.", slot["name"].text());
    if (slot["state"].text() == "pending")
      print_line("  It awaits a key load file from {}.", slot["name"].text());
  }
}

void print_load(const Json& load) {
  const bool is_plan = load["dryRun"].is_true();
  print_keys(is_plan ? "To be added:" : "Added:", load["added"]);
  print_keys(is_plan ? "To be replaced:" : "Replaced:", load["replaced"]);
  const std::string why =
      load["leftOut"].items().empty() ? "the file lacks them" : "they are not to be loaded";
  print_keys(is_plan ? "To be deleted, because " + why + ':' : "Deleted:", load["dropped"]);
  print_registers(is_plan ? "is set aside, and will be cleared." : "was set aside, and is cleared.",
                  load["droppedRegisters"]);
  print_keys("Not chosen:", load["leftOut"]);
  print_keys(is_plan ? "In use before this load began, and lost unless the module takes them now:"
                     : "Missing, though they were in use:",
             load["missing"]);
  for (const Json& skipped : load["skipped"].items()) {
    fmt::print("{} is skipped. {}\n",
               skipped["sgc"].is_null() ? "Record " + skipped["record"].text() : "Key " + key_name(skipped),
               base::printable(skipped["reason"].text()));
  }
  for (const Json& failure : load["failures"].items()) {
    fmt::print("But key {} {} loaded: {}\n", key_name(failure), is_plan ? "will not be" : "was not",
               base::printable(failure["reason"].text()));
  }
}

void print_load_ending(const Json& load) {
  const std::string kmc = base::printable(load["kmc"].text());
  const std::string module = base::printable(load["module"].text());
  if (load["finished"].is_true()) return fmt::print("Loaded the file from {} into {}.\n", kmc, module);
  fmt::print(
      "The load is not finished, and until it is, {} sells under no key from {}. Load the file again to try\n"
      "the missing keys once more, or with --yes to finish without them.\n",
      module, kmc);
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
