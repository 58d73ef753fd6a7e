// Whether a column that is not read may give the amount, the kind or the unit of a row's credit.

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/questions/unread_cell.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

/// The services that a heading such as "Water (kL)" or "Is gas" gives the rows that have something under it.
Services services_by_heading(const UnreadCell& cell) {
  const Column& column = cell.column;
  if ((column.unit == nullptr && column.services.none()) || says_no(cell.words)) return {};
  if (!is_plain_amount(column.words)) return service_named(column.words);
  return (column.services.any() ? column.services : column.unit->services) & ~kTime;
}

Services services_by_value(const UnreadCell& cell) {
  const Column& column = cell.column;
  const Sample& sample = column.sample;
  if (const Services named = service_named(cell.words);
      named.any() && (named != kTime || cell.all_are(&Sample::services)))
    return named;
  if (names_party_or_place(column.words)) return {};
  // Numbers of accounts or stands may all start with a W.
  const bool has_kinds =
      sample.services_met.count() > 1 || (sample.distinct.size() > 1 && may_name_kind(column.words));
  const bool has_initials = cell.all_are(&Sample::services) && !may_hold_short_number(column.words) &&
                            (has_kinds || column.meaning.field == "service");
  if (const Services initial = service_abbreviated(cell.words); has_initials && initial.any()) return initial;
  return sample.has_few_values() || 2 * sample.mentions >= sample.filled ? services_mentioned(cell.words)
                                                                         : Services();
}

/// Whether the cell may be a word or a code for a service, though it is none that we know.
bool may_be_unknown_service(const UnreadCell& cell) {
  const Column& column = cell.column;
  const Sample& sample = column.sample;
  const bool is_headed = column.meaning.field == "service";
  const bool has_named_ones =
      sample.named_services > 0 && sample.has_few_values() && !names_party_or_place(column.words);
  if ((!is_headed && !has_named_ones) || !cell.sheet["subclass"].empty() || !cell.sheet["service"].empty())
    return false;
  if (has_named_ones || cell.text == kNotCalculated) return true;
  const bool is_mixed = sample.distinct.size() > 1;
  if (is_mixed && sample.units > 0 && !cell.all_are(&Sample::units)) return true;
  if (says_only_prepaid(cell.words)) return false;
  const bool is_open = services_left(cell.sheet).all();
  // A "Utility" may be a company, and a "Type" of 1 or 3 counts phases.
  if (has_only(column.words, "utility")) return is_mixed && (is_open || cell.has_digits());
  if (must_hold_service(column.words)) return is_mixed || (is_open && !says_no(cell.words));
  return is_open && is_mixed && cell.all_are(&Sample::subclasses) && !cell.all_are(&Sample::phases);
}

Question ask_for_service(const UnreadCell& cell, const std::string& but) {
  const Column& column = cell.column;
  if (cell.text == kNotCalculated) return cell.about_doubt(cell.is_it("the kind of credit"));
  const std::string question = cell.is_it("the kind of credit") + but + '.';
  if (cell.all_are(&Sample::subclasses))
    return about(column, question + " As a subclass, 0 is electricity, 1 water, 2 gas and 3 time.",
                 {"subclass"});
  const bool is_readable = cell.all_are(&Sample::services) ||
                           (cell.all_are(&Sample::mentions) && column.sample.filled == column.sample.rows);
  if (is_readable) return about(column, question, {"service"});
  return about(column,
               question + " If so, write electricity, water, gas or time in each row of a column Service.");
}

/// The unit that the cell is, or the one that it speaks of if that changes an amount, as in "litres of
/// water".
const Unit* unit_by_value(const UnreadCell& cell) {
  if (has_unit_alone(cell.words)) return unit_named(cell.words);
  if (cell.has_digits() || !cell.column.sample.has_few_values()) return nullptr;
  const Unit* spoken = unit_spoken_of(cell.words);
  return spoken != nullptr && spoken->measure == Unit::Measure::kQuantity ? spoken : nullptr;
}

}  // namespace

Suspicion suspect_amount(const UnreadCell& cell) {
  const Column& column = cell.column;
  if (subject_of(column.meaning.field) != "amount" || cell.sheet.intent().task != Intent::Task::kCredit ||
      (!cell.has_digits() && cell.text != kNotCalculated))
    return std::nullopt;
  // A blank amount sells nothing, so a column of amounts settles this for every row.
  if (std::ranges::any_of(cell.sheet.columns(), &Column::is_read_as_amount)) return std::nullopt;
  const Unit* unit = column.unit;
  const Services services = unit == nullptr ? column.services : unit->services;
  const std::string quantity = services == kElectricity ? "kwh" : "units";
  if (unit == nullptr) {
    return about(column, cell.is_it("energy or money") + '.',
                 services.any() ? Words{quantity, "currency"} : Words{"kwh", "units", "currency"});
  }
  const std::string question = fmt::format("{}, in {}.", cell.is_it("the credit to issue"), unit->name);
  if (unit->measure == Unit::Measure::kMoney) return about(column, question, {"currency"});
  if (unit->name == "m3" && column.services.none() && services_left(cell.sheet).all())
    return about(column, question + " If so, give --subclass 1 for water or 2 for gas too.", {quantity});
  if (unit->measure == Unit::Measure::kQuantity) return about(column, question, {quantity});
  return about(column, question + " That is not converted, so give any credit in kWh, kL, litres or m3.");
}

Suspicion suspect_service(const UnreadCell& cell) {
  if (!cell.sheet.intent().uses("service") || !cell.sheet.intent().issues()) return std::nullopt;
  const Services headed = services_by_heading(cell);
  const Services suggested = services_by_value(cell);
  const bool is_unknown = suggested.none() && may_be_unknown_service(cell);
  if (headed.none() && suggested.none() && !is_unknown) return std::nullopt;
  const Services taken = service_among(services_left(cell.sheet), cell.sheet);
  const std::string but = taken.none() ? "" : ", but the row would be for " + to_string(taken);
  if (headed.any() && (headed & taken).none())
    return about(cell.column,
                 fmt::format("{}. That seems to be for {}{}.", cell.finding(), to_string(headed), but));
  if (!is_unknown && (suggested.none() || (suggested & taken).any())) return std::nullopt;
  return ask_for_service(cell, but);
}

Suspicion suspect_unit(const UnreadCell& cell) {
  const Sheet& sheet = cell.sheet;
  if (!sheet.intent().uses("unit") || names_party_or_place(cell.column.words)) return std::nullopt;
  const Unit* said = unit_by_value(cell);
  // A word such as "days" may stand in any column, and a price's currency beside any amount.
  if (said == nullptr || (said->measure != Unit::Measure::kQuantity && !cell.all_are(&Sample::units)))
    return std::nullopt;
  if (sheet.intent().uses("watts") != (said->measure == Unit::Measure::kPower)) return std::nullopt;
  if (said->measure == Unit::Measure::kMoney && (said->per == 1 || sheet["currency"].empty()))
    return std::nullopt;
  const Unit* own = unit_of_amount(sheet);
  const bool is_as_read =
      own != nullptr ? own->per == said->per && own->times == said->times : said->per == said->times;
  const bool is_scaled = sheet.intent().option_over(sheet.intent().uses("watts") ? "watts" : "kwh").empty() &&
                         sheet["transfer_amount"].empty();
  const bool is_same_kind =
      sheet.intent().uses("watts") || (said->services & service_among(services_left(sheet), sheet)).any();
  if (is_same_kind && (is_as_read || !is_scaled)) return std::nullopt;
  const std::string question = cell.is_it(in_words("unit")) + '.';
  if (cell.all_are(&Sample::units)) return about(cell.column, question, {"unit"});
  return about(
      cell.column,
      question + " If so, write a unit such as kWh or litres, and no more, in each row of a column Unit.");
}

Suspicion suspect_formula(const UnreadCell& cell) {
  const Words& heading = cell.column.words;
  if (cell.text != kNotCalculated || (!may_name_kind(heading) && !has_only(heading, "at tt unit uom") &&
                                      !says_blocked(heading, {"inactive"})))
    return std::nullopt;
  return cell.about_doubt(cell.finding());
}

Suspicion suspect_split_amount(const UnreadCell& cell) {
  const Row& row = cell.sheet.row();
  const std::size_t at = cell.column.at;
  if (at == 0 || !row[at].splits_at_comma || !row[at - 1].splits_at_comma || cell.text.size() > 3 ||
      !base::is_digits(cell.text) || !base::is_digits(row[at - 1].text))
    return std::nullopt;
  const auto before = std::ranges::find(cell.sheet.columns(), at - 1, &Column::at);
  if (before == cell.sheet.columns().end()) return std::nullopt;
  // An amount that is yet to be asked about counts too, which saves a run.
  if (!before->is_read_as_amount() && !suspect_amount(UnreadCell(cell.sheet, *before))) return std::nullopt;
  // A split gives the row one cell too many, unless its writer left the last one out. That is unlikely of a
  // row that goes on after the number, where the last heading then has a value.
  const std::size_t width = cell.sheet.table().headings.size();
  const bool is_full = row.cells.size() == width && at + 1 < width && !row.cells.back().text.empty();
  if (is_full || (row.cells.size() <= width && may_hold_short_number(cell.column.words))) return std::nullopt;
  const std::string& whole = row[at - 1].text;
  return about(
      cell.column,
      fmt::format("In row {0}, the amount may be {1}.{2}{3}, split at a comma. If so, write it with a "
                  "point or in quotation marks. Or does {2} belong under {4}?",
                  row.number, whole, cell.text, cell.text.size() == 3 ? " or " + whole + cell.text : "",
                  in_quotes(cell.column.heading)));
}

}  // namespace documents::lists
