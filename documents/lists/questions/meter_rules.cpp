// Whether a column that is not read may give a row's meter or its key, or say that it is blocked.

#include <fmt/core.h>

#include "documents/lists/cells.h"
#include "documents/lists/meter_row.h"
#include "documents/lists/questions/unread_cell.h"
#include "documents/unicode.h"
#include "sts/token.h"

namespace documents::lists {
namespace {

/// Whether a part of the row's key comes from an option, or from nowhere.
bool lacks_own(const Sheet& sheet, std::string_view field) {
  return sheet[field].empty() && !goes_by_record(sheet) && (field == "ken" || !has_id_record(sheet));
}

std::string beside_option(const Sheet& sheet, std::string_view field) {
  const Code option = sheet.intent().option_for(field);
  return option ? fmt::format(", where the option gives {}", *option) : "";
}

/// The field of a destination for this part of the key, if the batch could take one and has none yet.
std::string open_destination(const Sheet& sheet, std::string_view field) {
  const std::string destination = "to_" + std::string(field);
  const bool is_open = is_among(field, "sgc krn ti") && sheet.intent().uses(destination) &&
                       sheet.column(destination) == nullptr && !sheet.intent().option_for(destination);
  return is_open ? destination : "";
}

Words field_or_destination(const Sheet& sheet, std::string_view field) {
  Words fields{std::string(field), open_destination(sheet, field)};
  std::erase(fields, "");
  return fields;
}

/// Another column gives the field that this one looks like.
Suspicion suspect_rival(const UnreadCell& cell) {
  const Sheet& sheet = cell.sheet;
  const auto [field, sureness, is_old] = cell.column.meaning;
  const Code own = fitting_code(cell.text, field);
  if (!own || own == fitting_code(sheet[field], field)) return std::nullopt;
  const Column* read = sheet.column(field);
  const bool is_settled = read->meaning.sureness == Meaning::Sureness::kGiven;
  const bool is_same_field = sureness >= Meaning::Sureness::kCandidate;
  const std::string destination = open_destination(sheet, field);
  const auto difference = [&] {
    return fmt::format("The columns {} and {} differ in row {}.", in_quotes(read->heading),
                       in_quotes(cell.column.heading), sheet.row().number);
  };
  // Beside "Old TI", a plain "TI" may well be the one to change to.
  if (is_same_field && is_old && !is_settled && !destination.empty())
    return about(*read, difference() + " What is the first?", {destination, std::string(field)});
  if (is_same_field && !is_old && meaning_of(read->heading).is_old && !destination.empty())
    return about(cell.column, difference() + " What is the second?", {destination});
  // So may one of any two tariffs, in a list for a key change that names no destination.
  const bool may_be_change = sheet.intent().task == Intent::Task::kKeyChange && !destination.empty();
  if (is_settled || is_old || (!may_be_change && !is_same_field)) return std::nullopt;
  return about(cell.column, fmt::format("{} The first is read as {}.", difference(), in_words(field)),
               field_or_destination(sheet, field));
}

}  // namespace

Suspicion suspect_meter(const UnreadCell& cell) {
  const bool may_be_meant = is_new(cell.column.words) || cell.sheet.table().unnamed_meters;
  if (!may_be_meant || !is_meter_number(cell.text) || cell.text == cell.sheet["meter"]) return std::nullopt;
  return about(cell.column, cell.is_it("the one for meters") + '.', {"meter"});
}

Suspicion suspect_code(const UnreadCell& cell) {
  const Sheet& sheet = cell.sheet;
  const std::string_view field = cell.column.meaning.field;
  if ((!is_key_part(field) && !is_destination(field) && field != "subclass") || !sheet.intent().uses(field))
    return std::nullopt;
  if (!sheet[field].empty()) return suspect_rival(cell);
  if (is_key_part(field) && !lacks_own(sheet, field)) return std::nullopt;
  const Code code = fitting_code(cell.text, field);
  const bool is_like_price =
      field.ends_with("ti") && code && cell.text.find_first_of(".,") != std::string::npos;
  if (code && code == sheet.intent().option_for(field) && !is_like_price) return std::nullopt;
  const std::string question = cell.is_it(in_words(field));
  if (is_like_price)
    return about(cell.column, question + ", which looks like a price.", {std::string(field)});
  if (code)
    return about(cell.column, question + beside_option(sheet, field) + '.',
                 field_or_destination(sheet, field));
  if (cell.text == kNotCalculated) return cell.about_doubt(question);
  // A tariff may be given by its name. Anything else is a number, so "Key Account: yes" is no key.
  if (!is_among(field, "ti to_ti ea") && !cell.has_digits()) return std::nullopt;
  return about(
      cell.column,
      fmt::format("{}, which may stand for {} but is not its number. If so, put the numbers in a column {}.",
                  cell.finding(), in_words(field), field));
}

Suspicion suspect_algorithm(const UnreadCell& cell) {
  const Sheet& sheet = cell.sheet;
  const Column& column = cell.column;
  const bool is_number = column.meaning.field.empty() && cell.all_are(&Sample::algorithms) &&
                         !holds_unrelated_number(column.words) && lacks_own(sheet, "ea");
  const Code said = is_number ? fitting_code(cell.text, "ea") : algorithm_named(cell.words);
  if (!said || names_party_or_place(column.words) || goes_by_record(sheet) || has_id_record(sheet))
    return std::nullopt;
  const Code taken = sheet["ea"].empty() ? sheet.intent().defaults.ea : fitting_code(sheet["ea"], "ea");
  if (said == taken) return std::nullopt;
  return about(
      column,
      cell.is_it(in_words("ea")) + (taken ? fmt::format(", but the row would have {}.", *taken) : "."),
      is_number && lacks_own(sheet, "ti") ? Words{"ea", "ti"} : Words{"ea"});
}

Suspicion suspect_mentioned_code(const UnreadCell& cell) {
  const Sheet& sheet = cell.sheet;
  for (const std::string_view field : {"sgc", "krn", "ti", "ea"}) {
    for (const std::int64_t said : codes_mentioned(cell.words, field)) {
      if (said == sheet.intent().option_for(field) || !fitting_code(std::to_string(said), field) ||
          !lacks_own(sheet, field) || names_party_or_place(cell.column.words))
        continue;
      return about(cell.column,
                   fmt::format("{}, which seems to give {} as {}{}. If so, put the numbers in a column {}.",
                               cell.finding(), in_words(field), said, beside_option(sheet, field), field));
    }
  }
  return std::nullopt;
}

Suspicion suspect_supply_group(const UnreadCell& cell) {
  const Column& column = cell.column;
  // Meters share their groups, where they do not share their accounts.
  const bool is_shared =
      column.sample.has_few_values() && std::ssize(column.sample.distinct) < column.sample.filled;
  if (!is_shared || !cell.all_are(&Sample::supply_groups) || !column.meaning.field.empty() ||
      holds_unrelated_number(column.words) || !lacks_own(cell.sheet, "sgc") ||
      fitting_code(cell.text, "sgc") == cell.sheet.intent().defaults.sgc)
    return std::nullopt;
  return about(column, cell.is_it(in_words("sgc")) + beside_option(cell.sheet, "sgc") + '.', {"sgc"});
}

Suspicion suspect_card(const UnreadCell& cell) {
  const Sheet& sheet = cell.sheet;
  if (!looks_like_card(cell.text) || has_id_record(sheet) || goes_by_record(sheet)) return std::nullopt;
  const sts::Meter card = card_in(cell.text, cell.column.name);
  const auto differs = [&](std::string_view field, int value) {
    return lacks_own(sheet, field) && sheet.intent().option_for(field) != value;
  };
  if (!differs("sgc", card.key.sgc.value()) && !differs("krn", card.key.krn.value()) &&
      !differs("ti", card.ti.value()) && !differs("ea", static_cast<int>(card.ea)))
    return std::nullopt;
  return about(cell.column, cell.is_it(in_words("id_record")) + ", which gives another key than the options.",
               {"id_record"});
}

Suspicion suspect_token(const UnreadCell& cell) {
  if (!cell.sheet.intent().uses("token") || !cell.has_digits()) return std::nullopt;
  const std::string digits = digits_in(cell.text, "");
  if (digits.size() % 20 != 0 || !sts::Token::is_well_formed(digits.substr(0, 20))) return std::nullopt;
  // The question does not show the cell, since that may be a token.
  return about(cell.column,
               fmt::format("Does the column {} hold tokens? Row {} has what looks like one.",
                           in_quotes(cell.column.heading), cell.sheet.row().number),
               {"token", "key_change"});
}

Suspicion suspect_block(const UnreadCell& cell) {
  // An import goes on, and warns of each such meter.
  if (!cell.sheet.intent().issues() || !shows_block(cell.sheet, cell.column)) return std::nullopt;
  return about(
      cell.column,
      cell.finding() + ", so that meter seems to be blocked. If it is to get no token, take its row out.");
}

}  // namespace documents::lists
