#include "documents/lists/meter_row.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/cells.h"

namespace documents::lists {
namespace {

constexpr std::size_t kIdRecordDigits = 35;

/// A wrong value makes a token that the meter refuses, so only the carrier and the KEN have a usual one.
std::int64_t setting(const Sheet& sheet, std::string_view column, Code option, Code usual = {}) {
  refuse_unread(sheet, column);
  for (const Code& value : {read_code(sheet, column), option, usual}) {
    if (value) return *value;
  }
  throw std::runtime_error(
      fmt::format("it has no {0}. Give it in a column of that name, or as --{0}.", column));
}

void check_against_record(const Sheet& sheet, const sts::Meter& card) {
  using Value = std::pair<std::string_view, int>;
  for (const auto& [column, value] :
       {Value{"sgc", card.key.sgc.value()}, Value{"krn", card.key.krn.value()}, Value{"ti", card.ti.value()},
        Value{"ea", static_cast<int>(card.ea)}, Value{"tct", card.tct.value()}}) {
    if (read_code(sheet, column).value_or(value) != value)
      throw std::runtime_error(
          fmt::format("its {} is {}, but its IDRecord says {}.", column, sheet[column], value));
  }
}

struct NamedMeter {
  sts::MeterPan pan;
  std::optional<sts::Meter> card;  ///< if the row has an IDRecord
};

NamedMeter meter_named_in(const Sheet& sheet) {
  std::optional<sts::Meter> card;
  std::optional<sts::MeterPan> pan;
  for (const std::string_view column : {"meter", "pan", "id_record"}) {
    if (sheet[column].empty()) continue;
    const std::string digits = digits_in(sheet[column], column);
    const bool is_record = column == "id_record" || digits.size() == kIdRecordDigits;
    if (is_record) card = sts::parse_meter_record(digits, base::utc_now());
    const sts::MeterPan named = is_record ? card->pan : meter_number_in(digits, column);
    if (pan.value_or(named) != named)
      throw std::runtime_error(fmt::format("it names two meters, {} and {}.", pan->drn(), named.drn()));
    pan = named;
  }
  if (!pan) throw std::runtime_error("it has no meter number.");
  return {*pan, card};
}

sts::Meter meter_of_row(const Sheet& sheet, const MeterDefaults& options) {
  const auto [pan, card] = meter_named_in(sheet);
  if (card) {
    check_against_record(sheet, *card);
    return *card;
  }
  return {pan,
          sts::to_ea(setting(sheet, "ea", options.ea)),
          sts::Tct(setting(sheet, "tct", options.tct, 2)),
          {sts::Sgc(setting(sheet, "sgc", options.sgc)), sts::Krn(setting(sheet, "krn", options.krn))},
          sts::Ti(setting(sheet, "ti", options.ti))};
}

/// Fit to print, and to be pasted back as an option: it names the same heading.
std::string without_controls(std::string_view heading) {
  std::string plain(heading);
  std::ranges::replace_if(plain, [](unsigned char c) { return c < ' ' || c == 0x7F || c == '\''; }, ' ');
  const bool has_other_controls =
      std::ranges::adjacent_find(plain, [](unsigned char first, unsigned char second) {
        return first == 0xC2 && second < 0xA0;
      }) != plain.end();
  return has_other_controls ? base::printable(plain) : plain;
}

}  // namespace

ListedMeter read_meter(const Sheet& sheet, const MeterDefaults& defaults) {
  sheet.check_shape();
  return {meter_of_row(sheet, defaults), sts::Ken(setting(sheet, "ken", defaults.ken, 255))};
}

std::optional<sts::MeterPan> read_number_alone(const Sheet& sheet, const MeterDefaults& defaults) {
  const auto& [sgc, krn, ti, ea, tct, ken] = defaults;
  if (sgc || krn || ti || ea || tct || ken) return std::nullopt;
  for (const std::string_view field : {"sgc", "krn", "ti", "ea", "tct", "ken"}) {
    if (!sheet[field].empty()) return std::nullopt;
  }
  sheet.check_shape();
  const NamedMeter named = meter_named_in(sheet);
  return named.card ? std::nullopt : std::optional(named.pan);
}

bool has_id_record(const Sheet& sheet) { return meter_named_in(sheet).card.has_value(); }

Code read_code(const Sheet& sheet, std::string_view field) {
  const bool has_decimals = sheet[field].find_first_of(".,") != std::string_view::npos;
  if (field == "ti" && has_decimals &&
      meaning_of(sheet.heading(field)).sureness == Meaning::Sureness::kCustom) {
    throw std::runtime_error(
        fmt::format("{} is {}, which looks like a price. If it is one, give --column 'HEADING=other'.",
                    base::quote(sheet.heading(field)), base::quote(sheet[field])));
  }
  return sheet[field].empty() ? Code() : code_in(sheet[field], field);
}

void refuse_unread(const Sheet& sheet, std::string_view subject) {
  const std::string heading = without_controls(sheet.unread_likeness_of(subject));
  if (heading.empty()) return;
  const std::string mapping = fmt::format("--column '{}=", heading);
  if (subject != "amount") {
    throw UnclearColumn(
        fmt::format("Is the column '{0}' the {2}? If so, give {1}{2}'. If not, give {1}other'.", heading,
                    mapping, subject));
  }
  throw UnclearColumn(fmt::format(
      "Is the column '{0}' energy or money? Give {1}kwh' or {1}currency'; for water or gas, {1}units' with "
      "--subclass. If it is not the credit to issue, give {1}other'.",
      heading, mapping));
}

}  // namespace documents::lists
