#include "db/records.h"

#include <algorithm>
#include <array>

#include <fmt/compile.h>

#include "base/crypto.h"
#include "base/text.h"

namespace db {
namespace {

constexpr std::array<std::string_view, 5> kOutcomes{"issued", "refused", "withheld", "unknown", "abandoned"};

sts::Meter read_meter(const Row& row, const char* column) {
  return sts::parse_meter_record(row.text(column), base::UtcSecond());  // however long ago its card expired
}

sts::Issue read_issue(const Row& row) {
  sts::Issue issue{read_meter(row, "meter"), row.text("check_value"), row.text("id_sm")};
  if (row.has("key_change")) {
    issue.key_change = {read_meter(row, "to_meter"), sts::Ken(row.number("to_ken")),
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

}  // namespace

std::string_view to_string(Outcome outcome) { return kOutcomes.at(static_cast<std::size_t>(outcome)); }

std::optional<Ending> read_ending(const Row& row) {
  if (!row.has("outcome")) return std::nullopt;
  Ending ending{static_cast<Outcome>(std::ranges::find(kOutcomes, row.text("outcome")) - kOutcomes.begin()),
                row.text("module"), row.text("code"), row.text("detail")};
  if (row.has("meter")) {
    ending.issue = read_issue(row);
  } else if (row.has("token")) {
    ending.meter_test = sts::Token::parse(row.text("token"));
  }
  return ending;
}

std::string new_request_id() {
  // RFC 9562: milliseconds, then a counter, then bits that tell this process from any other.
  static const std::uint64_t kProcess = base::from_big_endian(base::random_bytes(8)) >> 2 | 1ULL << 63;
  static std::uint64_t last = 0;
  const auto now = std::chrono::system_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
  last = std::max(last + 1, static_cast<std::uint64_t>(now) << 12);
  return fmt::format(FMT_COMPILE("{:08x}-{:04x}-7{:03x}-{:04x}-{:012x}"), last >> 28, last >> 12 & 0xFFFF,
                     last & 0xFFF, kProcess >> 48, kProcess & 0xFFFF'FFFF'FFFF);
}

bool is_request_id(std::string_view text) {
  const std::vector<std::string_view> parts = base::split(text, '-');
  const auto fits = [](std::string_view part, std::size_t size) {
    return part.size() == size && base::from_hex(part);
  };
  return std::ranges::equal(parts, std::array<std::size_t, 5>{8, 4, 4, 4, 12}, fits);
}

}  // namespace db
