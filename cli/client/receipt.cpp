#include "cli/client/receipt.h"

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"

namespace cli {

void print_receipt(const base::Json& tokens) {
  const bool are_several = tokens.items().size() > 1;
  const base::Json& first = tokens.items().at(0);
  const bool is_for_any_meter = first["tokenClass"].text() == "1";
  fmt::print("  {}{}\n", is_for_any_meter ? "Any meter" : "Meter " + base::printable(first["drn"].text()),
             are_several ? ": enter these in order" : "");
  std::vector<Row> rows;
  for (const base::Json& token : tokens.items()) {
    const std::string number = are_several ? fmt::format("{}. ", rows.size() + 1) : "";
    rows.push_back({number + base::in_groups_of_four(token["tokenDec"].text()), describe_token(token)});
  }
  print_table(rows, "  ");
  const base::Json& advice = first["newConfig"];
  if (advice.is_null()) return;
  fmt::print("\n  The meter's key changes{}. Update its record, or its next token will fail:\n",
             advice["rollover"].is_true() ? ", with a rollover to a new base date" : "");
  print_table({{fmt::format("SGC {}  KRN {}  TI {}  KEN {}", advice["toSgc"].text(), advice["toKrn"].text(),
                            advice["toTi"].text(), advice["toKen"].text()),
                "IDRecord " + advice["idRecord"].text()}},
              "  ");
}

std::string describe_token(const base::Json& token) {
  std::string description = token["description"].text();
  if (description.ends_with("DecoderKey") || token["scaledAmount"].is_null()) return description;
  return std::string(base::trim(
      fmt::format("{} {} {}", description, token["scaledAmount"].text(), token["scaledUnitName"].text())));
}

}  // namespace cli
