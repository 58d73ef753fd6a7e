#include "db/ledger/rows.h"

#include <algorithm>
#include <array>

#include <fmt/compile.h>

#include "base/crypto.h"
#include "base/text.h"

namespace db {
namespace {

constexpr std::array<std::string_view, 5> kOutcomes{"issued", "refused", "withheld", "unknown", "abandoned"};

Result read_result(const Row& row) {
  Result result{static_cast<Outcome>(std::ranges::find(kOutcomes, row.text("outcome")) - kOutcomes.begin()),
                row.text("module"), row.text("code"), row.text("detail")};
  if (row.has("meter")) {
    result.issue = read_issue(row);
  } else if (row.has("token")) {
    result.meter_test = sts::Token::parse(row.text("token"));
  }
  return result;
}

}  // namespace

sts::Issue read_issue(const Row& row) {
  sts::Issue issue{sts::read_meter_record(row.text("meter")), row.text("check_value"), row.text("id_sm")};
  if (row.has("key_change")) {
    issue.key_change = {sts::read_meter_record(row.text("to_meter")), sts::Ken(row.number("to_ken")),
                        row.text("to_check_value"), row.flag("rollover")};
    const std::string set = row.text("key_change");
    for (const auto digits : base::split(set, ' '))
      issue.key_change->tokens.push_back(sts::Token::parse(digits));
  }
  if (row.has("token")) {
    const sts::Token token = sts::Token::parse(row.text("token"));
    const sts::Transfer transfer{token.token_class(), sts::Subclass(row.number("subclass")),
                                 static_cast<std::uint32_t>(row.number("field"))};
    issue.vend = {transfer, sts::Tid(row.number("tid")), row.flag("is_reserved"), token};
  }
  return issue;
}

std::string with_spaces(const sts::Issue::KeyChange& change) {
  std::vector<std::string> tokens;
  tokens.reserve(change.tokens.size());
  for (const sts::Token& token : change.tokens) tokens.push_back(token.decimal());
  return base::join(tokens, " ");
}

std::string_view to_string(Outcome outcome) { return kOutcomes.at(static_cast<std::size_t>(outcome)); }

std::string_view outcome_of(const LedgerEntry& entry) {
  return entry.result ? to_string(entry.result->outcome) : "pending";
}

bool is_by_number(const LedgerEntry& entry) {
  return entry.meter && entry.arguments.find(" sgc=") == std::string::npos;
}

LedgerEntry read_entry(const Row& row) {
  LedgerEntry entry{row.text("id"),         row.time("at"),   row.text("user_name"),
                    row.text("message_id"), row.text("call"), row.text("arguments")};
  entry.exactly_at = row.instant("at");
  if (row.has("pan")) entry.meter = row.pan();
  if (row.has("outcome")) entry.result = read_result(row);
  entry.purpose = row.text("purpose");
  entry.reference = row.optional_text("reference");
  if (row.has("voided_at"))
    entry.voided = {row.time("voided_at"), row.text("voided_by"), row.text("void_reason"),
                    row.optional_text("replacement")};
  entry.is_repeat = row.flag("is_repeat");
  return entry;
}

std::string new_request_id(Instant time) {
  // RFC 9562, version 7: milliseconds, their fraction, a counter, and bits that tell this process from
  // others.
  static const std::uint64_t kProcess = base::from_big_endian(base::random_bytes(5));
  static std::uint64_t counter = 0;
  const auto micros = static_cast<std::uint64_t>(time.time_since_epoch().count());
  const std::uint64_t millis = micros / 1000;
  const std::uint64_t tail = 1ULL << 63 | (++counter & 0x3F'FFFF) << 40 | kProcess;
  return fmt::format(FMT_COMPILE("{:08x}-{:04x}-7{:03x}-{:04x}-{:012x}"), millis >> 16, millis & 0xFFFF,
                     micros % 1000 * 4096 / 1000, tail >> 48, tail & 0xFFFF'FFFF'FFFF);
}

base::UtcSecond time_in_id(std::string_view id) {
  const std::string digits = base::without_grouping(id.substr(0, 13));
  return base::UtcSecond(
      std::chrono::seconds(base::parse_number<std::int64_t>(digits, 16).value_or(0) / 1000));
}

bool is_request_id(std::string_view text) {
  const std::vector<std::string_view> parts = base::split(text, '-');
  const auto fits = [](std::string_view part, std::size_t size) {
    return part.size() == size && base::from_hex(part);
  };
  return std::ranges::equal(parts, std::array<std::size_t, 5>{8, 4, 4, 4, 12}, fits);
}

}  // namespace db
