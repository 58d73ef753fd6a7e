#include "seal/entry.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace seal {
namespace {

using namespace std::string_view_literals;

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
constexpr std::size_t kTimeBytes = 6;
constexpr std::size_t kNumberBytes = 8;

constexpr auto kRequestFields = std::to_array<std::string_view>({"format",
                                                                 "id",
                                                                 "at",
                                                                 "settled_at",
                                                                 "user_name",
                                                                 "user_id",
                                                                 "message_id",
                                                                 "pan",
                                                                 "outcome",
                                                                 "operation",
                                                                 "call",
                                                                 "arguments",
                                                                 "node",
                                                                 "address",
                                                                 "first_module",
                                                                 "minute",
                                                                 "is_counted",
                                                                 "is_currency",
                                                                 "spent",
                                                                 "amount",
                                                                 "asked_subclass",
                                                                 "ea",
                                                                 "tct",
                                                                 "sgc",
                                                                 "krn",
                                                                 "ti",
                                                                 "ken",
                                                                 "allow_krn_update",
                                                                 "allow_ken_update",
                                                                 "allow_3kct",
                                                                 "flags",
                                                                 "token_time",
                                                                 "module",
                                                                 "code",
                                                                 "detail",
                                                                 "id_sm",
                                                                 "signer",
                                                                 "signer_id_sm",
                                                                 "meter",
                                                                 "check_value",
                                                                 "key_change",
                                                                 "to_meter",
                                                                 "to_ken",
                                                                 "to_check_value",
                                                                 "rollover",
                                                                 "token",
                                                                 "subclass",
                                                                 "field",
                                                                 "tid",
                                                                 "is_reserved",
                                                                 "unlisted_repeats",
                                                                 "purpose",
                                                                 "reference"});
constexpr std::array kAuditFields{"format"sv, "id"sv,      "at"sv,     "actor"sv,
                                  "action"sv, "subject"sv, "detail"sv, "intent"sv};
constexpr std::array kRepeatFields{"format"sv, "id"sv, "at"sv, "request"sv};
constexpr std::array kDeductionFields{
    "format"sv,  "id"sv,    "at"sv,        "counts_at"sv, "why"sv,    "sales"sv,      "request"sv,
    "pan"sv,     "tid"sv,   "user_name"sv, "user_id"sv,   "sgc"sv,    "operation"sv,  "subclass"sv,
    "purpose"sv, "units"sv, "reference"sv, "actor"sv,     "reason"sv, "replacement"sv};

std::optional<RowId> parse_uuid(std::string_view text) {
  if (text.size() != 36) return std::nullopt;
  RowId id{};
  std::size_t at = 0;
  for (std::uint8_t& byte : id) {
    const bool is_after_dash = at == 8 || at == 13 || at == 18 || at == 23;
    if (is_after_dash && text[at] != '-') return std::nullopt;
    if (is_after_dash) ++at;
    const auto value = base::parse_number<std::uint8_t>(text.substr(at, 2), 16);
    if (!value) return std::nullopt;
    byte = *value;
    at += 2;
  }
  return id;
}

}  // namespace

std::string_view to_string(Kind kind) {
  constexpr std::array kNames{"request"sv, "audit"sv, "repeat"sv, "statement"sv, "lost"sv, "deduction"sv};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::optional<RowId> parse_row_id(Kind kind, std::string_view text) {
  if (kind == Kind::kRequest) return parse_uuid(text);
  const auto number = base::parse_number<std::int64_t>(text);
  if (!number) return std::nullopt;
  RowId id{};
  std::ranges::copy(base::to_big_endian(static_cast<std::uint64_t>(*number) ^ kSignBit, kNumberBytes),
                    id.end() - kNumberBytes);
  return id;
}

std::string row_id_text(Kind kind, const RowId& id) {
  if (kind != Kind::kRequest) {
    const std::uint64_t biased = base::from_big_endian(std::span(id).last(kNumberBytes));
    return std::to_string(static_cast<std::int64_t>(biased ^ kSignBit));
  }
  std::string text = base::to_lower(base::to_hex(id));
  for (const std::size_t at : {8U, 13U, 18U, 23U}) text.insert(at, 1, '-');
  return text;
}

RowId id_after(Kind kind, RowId id) {
  const std::size_t first = kind == Kind::kRequest ? 0 : id.size() - kNumberBytes;
  RowId next = id;
  for (std::size_t i = id.size(); i > first; --i) {
    if (++next[i - 1] != 0) return next;
  }
  return id;
}

RowId first_id_at(Instant time) {
  const std::int64_t ms = std::chrono::floor<std::chrono::milliseconds>(time).time_since_epoch().count();
  RowId id{};
  std::ranges::copy(
      base::to_big_endian(static_cast<std::uint64_t>(std::max<std::int64_t>(ms, 0)), kTimeBytes), id.begin());
  return id;
}

Instant time_of_id(const RowId& id) {
  return Instant(std::chrono::milliseconds(base::from_big_endian(std::span(id).first(kTimeBytes))));
}

std::optional<Instant> parse_instant(std::string_view text) {
  constexpr std::size_t kWhole = 19;
  if (text.size() < kWhole + 3 || !text.ends_with("+00")) return std::nullopt;
  std::string fraction(text.substr(kWhole, text.size() - kWhole - 3));
  fraction.resize(7, '0');
  // Neighbouring entries mostly share their second, and reading it is the slow part.
  thread_local std::string whole;
  thread_local std::optional<base::UtcSecond> second;
  if (text.substr(0, kWhole) != whole) second = base::parse_utc(whole = text.substr(0, kWhole));
  const auto micros = base::parse_number<unsigned>(std::string_view(fraction).substr(1));
  if (!second || !micros) return std::nullopt;
  return *second + std::chrono::microseconds(*micros);
}

std::string instant_text(Instant time) {
  const auto second = std::chrono::floor<std::chrono::seconds>(time);
  const std::string iso = base::to_iso(second);
  return fmt::format("{:.10} {:.8}.{:06}+00", iso, iso.substr(11), (time - second).count());
}

std::span<const std::string_view> field_names(Kind kind) {
  if (kind == Kind::kRequest) return kRequestFields;
  if (kind == Kind::kAudit) return kAuditFields;
  if (kind == Kind::kRepeat) return kRepeatFields;
  return kDeductionFields;
}

LineFields split_fields(std::string_view line) {
  static_assert(kRequestFields.size() <= LineFields().size());
  LineFields fields;
  std::size_t count = 0;
  std::size_t first = 0;
  for (std::size_t at = 0; at < line.size() && count < fields.size(); ++at) {
    if (line[at] != '\t' && line[at] != '\n') continue;
    fields[count++] = line.substr(first, at - first);
    first = at + 1;
  }
  return fields;
}

std::optional<std::string_view> Entry::field(std::string_view name) const {
  std::string_view rest = bytes_;
  if (rest.ends_with('\n')) rest.remove_suffix(1);
  for (const std::string_view each : field_names(kind_)) {
    const std::string_view value = rest.substr(0, rest.find('\t'));
    if (each == name) return value == kNullField ? std::nullopt : std::optional(value);
    if (value.size() == rest.size()) break;
    rest.remove_prefix(value.size() + 1);
  }
  return std::nullopt;
}

std::optional<RowId> Entry::id() const { return parse_row_id(kind_, field("id").value_or("")); }

std::optional<Instant> Entry::time(std::string_view name) const {
  return parse_instant(field(name).value_or(""));
}

bool Entry::is_misdated() const {
  const std::optional<Instant> at = time();
  if (kind_ == Kind::kDeduction) {
    const std::optional<Instant> counts_at = time("counts_at");
    return !at || !counts_at || std::chrono::abs(*at - *counts_at) > kMostDrift;
  }
  if (kind_ != Kind::kRequest) return false;
  const std::optional<RowId> row = id();
  return !row || !at || std::chrono::abs(*at - time_of_id(*row)) > kIdSlack;
}

std::optional<Instant> Entry::date() const {
  const bool has_waited = kind_ == Kind::kRequest && field("outcome").value_or("issued") != "issued";
  return time(has_waited ? "settled_at" : "at");
}

std::string Entry::summary() const {
  std::vector<std::string> parts{"dated " + base::printable(field("at").value_or("never").substr(0, 19))};
  for (const std::string_view name :
       {"user_name", "message_id", "pan", "actor", "action", "subject", "why", "request"}) {
    if (const auto value = field(name)) parts.push_back(fmt::format("{} {}", name, base::quote(*value)));
  }
  return base::join(parts, ", ");
}

Hash chain_ids(const Hash& before, Kind kind, Doubts doubts, std::size_t entries,
               std::span<const RowId> ids) {
  return hash_of({before,
                  base::to_big_endian(static_cast<std::uint64_t>(kind) + 16U * std::uint64_t{doubts}, 1),
                  base::to_big_endian(entries, 4),
                  {reinterpret_cast<const std::uint8_t*>(ids.data()), ids.size_bytes()}});
}

}  // namespace seal
