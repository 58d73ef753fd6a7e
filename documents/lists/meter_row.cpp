#include "documents/lists/meter_row.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/cells.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

/// Reads a part of the key from the row, or else its option. Only the carrier and the KEN have a usual value,
/// since a wrong one of the others makes a token that the meter refuses.
template <class Make>
auto key_part(const Sheet& sheet, std::string_view field, Make make, Code usual = {}) {
  if (const Code own = read_code(sheet, field)) return make(*own, sheet.column(field)->name);
  const Code option = sheet.intent().option_for(field);
  return make(option ? *option : usual.value(), field);
}

template <class Part>
Part make_part(std::int64_t value, std::string_view name) {
  return Part(value, name);
}

void check_against_record(const Sheet& sheet, const sts::Meter& card) {
  using Value = std::pair<std::string_view, int>;
  for (const auto& [column, value] :
       {Value{"sgc", card.key.sgc.value()}, Value{"krn", card.key.krn.value()}, Value{"ti", card.ti.value()},
        Value{"ea", static_cast<int>(card.ea)}, Value{"tct", card.tct.value()}}) {
    if (const Code own = read_code(sheet, column); own.value_or(value) != value)
      throw std::runtime_error(fmt::format("its {} is {}, but its IDRecord says {}.", column, *own, value));
  }
}

bool is_id_record(const Sheet& sheet, std::string_view field) {
  return field == "id_record" ? !sheet[field].empty() : looks_like_card(sheet[field]);
}

struct NamedMeter {
  sts::MeterPan pan;
  std::optional<sts::Meter> card;  ///< if the row has an IDRecord
};

NamedMeter meter_named_in(const Sheet& sheet) {
  sheet.check_shape();
  std::optional<sts::Meter> card;
  std::optional<sts::MeterPan> pan;
  for (const std::string_view field : {"meter", "pan", "id_record"}) {
    if (sheet[field].empty()) continue;
    const bool is_record = is_id_record(sheet, field);
    if (is_record) card = card_in(sheet[field], field);
    const sts::MeterPan named = is_record ? card->pan : meter_number_in(sheet[field], field, field == "pan");
    if (pan.value_or(named) != named)
      throw std::runtime_error(fmt::format("it names two meters, {} and {}.", pan->drn(), named.drn()));
    pan = named;
  }
  if (!pan) throw std::runtime_error("it has no meter number.");
  return {*pan, card};
}

sts::Meter meter_of_row(const Sheet& sheet) {
  const auto [pan, card] = meter_named_in(sheet);
  if (card) {
    check_against_record(sheet, *card);
    return *card;
  }
  if (const std::vector<std::string> missing = missing_parts(sheet); !missing.empty())
    throw std::runtime_error(
        fmt::format("it has no {}. {}", base::join(missing, " and no "), how_to_give(missing)));
  return {pan,
          key_part(sheet, "ea", sts::to_ea),
          key_part(sheet, "tct", make_part<sts::Tct>, 2),
          {key_part(sheet, "sgc", make_part<sts::Sgc>), key_part(sheet, "krn", make_part<sts::Krn>)},
          key_part(sheet, "ti", make_part<sts::Ti>)};
}

}  // namespace

ListedMeter read_meter(const Sheet& sheet) {
  return {meter_of_row(sheet), key_part(sheet, "ken", make_part<sts::Ken>, 255)};
}

bool goes_by_record(const Sheet& sheet) {
  const auto gives_key = [&](const Column& each) {
    return each.is_read && is_key_part(each.meaning.field) && !sheet.row()[each.at].text.empty();
  };
  return sheet.intent().issues() && sheet.intent().defaults.is_empty() &&
         std::ranges::none_of(sheet.columns(), gives_key) && !has_id_record(sheet);
}

sts::MeterPan read_number_alone(const Sheet& sheet) { return meter_named_in(sheet).pan; }

bool has_id_record(const Sheet& sheet) {
  return is_id_record(sheet, "id_record") || is_id_record(sheet, "meter") || is_id_record(sheet, "pan");
}

std::vector<std::string> missing_parts(const Sheet& sheet) {
  std::vector<std::string> missing;
  for (const std::string_view field : {"sgc", "krn", "ti", "ea"}) {
    if (sheet[field].empty() && !sheet.intent().option_for(field)) missing.emplace_back(field);
  }
  if (!missing.empty() && (has_id_record(sheet) || goes_by_record(sheet))) missing.clear();
  return missing;
}

std::string how_to_give(const std::vector<std::string>& parts) {
  return fmt::format("Give {} in a column of that name, or as --{}.", parts.size() == 1 ? "it" : "each",
                     base::join(parts, ", --"));
}

Code read_code(const Sheet& sheet, std::string_view field) {
  if (sheet[field].empty()) return std::nullopt;
  const Column& column = *sheet.column(field);
  const Cell& cell = sheet.row()[column.at];
  if (field == "ti" && column.meaning.sureness == Meaning::Sureness::kCustom &&
      cell.text.find_first_of(".,") != std::string::npos) {
    throw std::runtime_error(fmt::format("{} {} looks like a price. Write a tariff index as a whole number.",
                                         column.name, in_quotes(cell.text)));
  }
  const std::int64_t code = code_in(cell.text, field, column.name);
  if (cell.shown) {
    throw std::runtime_error(fmt::format("{} {} is shown as something else. Give the cell a plain format.",
                                         column.name, in_quotes(cell.text)));
  }
  return code;
}

bool shows_block(const Sheet& sheet, const Column& column) {
  const std::string& text = sheet.row()[column.at].text;
  return !column.is_read && !text.empty() && column.meaning.sureness != Meaning::Sureness::kGiven &&
         !names_party_or_place(column.words) && says_blocked(column.words, words_of(text));
}

}  // namespace documents::lists
