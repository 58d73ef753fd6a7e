#include "cli/client/receipt.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/print.h"
#include "server/slips/token_words.h"

namespace cli {
namespace {

std::string key_in(const base::Json& advice) {
  return fmt::format("SGC {}  KRN {}  TI {}  KEN {}", advice["toSgc"].text(), advice["toKrn"].text(),
                     advice["toTi"].text(), advice["toKen"].text());
}

}  // namespace

void print_tokens(const base::Json& tokens) {
  const bool are_several = tokens.items().size() > 1;
  const base::Json& first = tokens.items().at(0);
  std::string whose = first["tokenClass"].text() == "1" ? server::meters_for(meter_test_in(first))
                                                        : "meter " + base::printable(first["drn"].text());
  whose.replace(0, 1, base::to_upper(whose.substr(0, 1)));
  fmt::print("  {}{}\n", whose, are_several ? ": enter these in order" : "");
  std::vector<Row> rows;
  for (const base::Json& token : tokens.items()) {
    const std::string number = are_several ? fmt::format("{}. ", rows.size() + 1) : "";
    rows.push_back({number + base::in_groups_of_four(token["tokenDec"].text()), describe_token(token)});
  }
  print_table(rows, "  ");
  if (std::ranges::any_of(tokens.items(), is_key_change))
    fmt::print("  Enter any unused tokens first: they stop working after a key change.\n");
}

void warn_of_new_key(const base::Json& reply) {
  const base::Json& advice = reply["tokens"].items().at(0)["newConfig"];
  if (advice.is_null()) return;
  fmt::print(stderr, "The meter's key changes to {}. {}\n", base::printable(key_in(advice)),
             reply["hasRecordFollowed"].is_true() ? "Its record here has followed."
                                                  : "Update its record, or its next token will fail.");
}

base::Json all_tokens_in(const base::Json& reply) {
  base::Json::Array all = reply["pendingKeyChange"].items();
  for (base::Json& token : all) token.set("isPending", true);
  all.insert(all.end(), reply["tokens"].items().begin(), reply["tokens"].items().end());
  return all;
}

void print_sale_by_number(const base::Json& reply) {
  print_tokens(all_tokens_in(reply));
  if (const std::size_t pending = reply["pendingKeyChange"].items().size(); pending > 0) {
    fmt::print(
        "\n  Tokens 1 to {} are an earlier key change. If the meter rejects them, it has had them: go on.\n",
        pending);
  }
  if (const base::Json& advice = reply["tokens"].items().at(0)["newConfig"]; !advice.is_null())
    fmt::print("\n  The meter's key changes to {}.\n", key_in(advice));
}

void print_receipt(const base::Json& tokens) {
  print_tokens(tokens);
  const base::Json& advice = tokens.items().at(0)["newConfig"];
  if (advice.is_null()) return;
  fmt::print("\n  The meter's key changes{}. Update its record, or its next token will fail:\n",
             advice["rollover"].is_true() ? ", with a rollover to a new base date" : "");
  print_table({{key_in(advice), "IDRecord " + advice["idRecord"].text()}}, "  ");
}

std::string book_remarks(const base::Json& entry) {
  std::vector<std::string> remarks;
  if (const std::string purpose = entry["purpose"].text(); !purpose.empty() && purpose != "sale")
    remarks.push_back(purpose);
  if (!entry["reference"].is_null()) remarks.push_back("reference " + entry["reference"].text());
  if (entry["isRepeat"].is_true()) remarks.emplace_back("collected before");
  if (!entry["void"].is_null())
    remarks.push_back("voided, but the token still works: " + entry["void"]["reason"].text());
  return remarks.empty() ? "" : " (" + base::join(remarks, "; ") + ')';
}

void warn_of_earlier(const base::Json& reply) {
  const auto warn = [](const std::string& text) { fmt::print(stderr, "{}\n", documents::escaped(text)); };
  if (reply["isReplay"].is_true()) {
    warn(fmt::format("Nothing new was issued. This is a replay of what {} got under that reference at {}.",
                     reply["user"].text(), reply["at"].text()));
  }
  if (const base::Json& voided = reply["void"]; !voided.is_null())
    warn(fmt::format("This sale was voided: {}. {}", voided["reason"].text(), voided["warning"].text()));
}

void print_plan(const base::Json& plan, const std::string& meter) {
  if (const base::Json& earlier = plan["earlier"]; !earlier.is_null()) {
    return print_line(
        "Would issue nothing new for meter {}, but replay what {} got under that reference at {}.", meter,
        earlier["user"].text(), earlier["at"].text());
  }
  std::vector<std::string> parts;
  if (const base::Json& advice = plan["newConfig"]; !advice.is_null())
    parts.push_back(fmt::format("a key change to {}", key_in(advice)));
  if (!plan["description"].is_null()) parts.push_back(describe_token(plan));
  const std::string count = plan["tokenCount"].text();
  print_line("Would issue {} token{} for meter {}: {}.", count, count == "1" ? "" : "s", meter,
             base::join(parts, "; then "));
}

void print_each_finding(const base::Json& reply, const std::function<void(const base::Json&)>& print) {
  const base::Json::Array& findings = reply["findings"].items();
  if (findings.size() < 2) return print(reply);
  for (const base::Json& each : findings) {
    if (&each != findings.data()) fmt::print("\n");
    print_line("{}", base::in_groups_of_four(each["tokenDec"].text()));
    print(each);
  }
}

std::string describe_token(const base::Json& token) {
  std::string description = token["description"].text();
  if (is_key_change(token) || token["scaledAmount"].is_null()) return description;
  const std::string words = server::management_in_words(
      description, base::parse_number<std::size_t>(token["scaledAmount"].text()).value_or(0));
  if (!words.empty()) return fmt::format("{} ({})", words, description);
  return std::string(base::trim(
      fmt::format("{} {} {}", description, token["scaledAmount"].text(), token["scaledUnitName"].text())));
}

std::string describe(const sts::Transfer& transfer) {
  const sts::ReceiptLine line = sts::receipt_line(transfer);
  return describe_token(base::Json::Object{{"description", line.description},
                                           {"scaledAmount", line.scaled_amount},
                                           {"scaledUnitName", line.scaled_unit}});
}

std::string credit_in_words(std::int64_t subclass, sts::Units units) {
  const sts::Transfer kind = sts::Transfer::credit(subclass, 0);
  const sts::ReceiptLine line = sts::receipt_line(kind);
  return fmt::format("{} {} {}", line.description, sts::to_decimal(units, is_currency(kind) ? 5 : 1),
                     line.scaled_unit);
}

bool is_key_change(const base::Json& token) { return token["description"].text().ends_with("DecoderKey"); }

sts::MeterTest meter_test_in(const base::Json& token) {
  return sts::MeterTest::open(sts::Token::parse(token["tokenDec"].text())).value();
}

}  // namespace cli
