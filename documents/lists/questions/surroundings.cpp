#include "documents/lists/questions/surroundings.h"

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/meter_row.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

/// Asks about each "SGC: 123457" or "TI 7" of a title that an option would override.
void add_key_questions(const Sheet& sheet, std::vector<Question>& questions) {
  const Words words = words_of(sheet.table().title);
  for (const std::string field : {"sgc", "krn", "ti", "ea", "tct", "ken"}) {
    const Code option = sheet.intent().option_for(field);
    if (!option || sheet.column(field) != nullptr || sheet.column("to_" + field) != nullptr) continue;
    for (const std::int64_t said : codes_mentioned(words, field)) {
      if (said == option || said == sheet.intent().option_for("to_" + field)) continue;
      questions.push_back(
          {fmt::format("The list has {} {} above its rows, where the option gives {}. Make them agree.",
                       base::to_upper(field), said, *option)});
    }
  }
}

}  // namespace

Surroundings::Surroundings(const Sheet& sheet) : sheet_(sheet) {
  for (const std::string_view line : base::split(sheet.table().title, '\n')) listen_to(words_of(line));
  for (const Column& column : sheet.columns()) {
    if (column.is_read && subject_of(column.meaning.field) == "meter") listen_to(column.words);
  }
}

void Surroundings::listen_to(const Words& words) {
  const Unit* unit = unit_spoken_of(words);
  Services services = services_mentioned(words);
  if (services.none() && unit != nullptr) services = unit->services;
  // "Water and Electricity Board" leaves it open.
  if ((services & kElectricity).none()) other_services_ |= services;
  if (unit == nullptr) return;
  const bool is_power = unit->measure == Unit::Measure::kPower;
  const bool is_receipts =
      unit->times == unit->per && (is_power || unit->measure == Unit::Measure::kQuantity);
  if (!is_receipts && is_power == sheet_.intent().uses("watts")) unit_ = unit;
}

void Surroundings::look_at_total() {
  // It may have the total's price too, which says nothing of the other columns.
  for (const Cell& cell : sheet_.row().cells) {
    const Words words = words_of(cell.text + ' ' + cell.label);
    if (const Unit* unit = unit_spoken_of(words);
        unit != nullptr && unit->measure == Unit::Measure::kQuantity)
      listen_to(words);
  }
}

void Surroundings::look_at_row() {
  const Intent& intent = sheet_.intent();
  try {
    const std::string_view field = intent.uses("watts") ? "watts" : "units";
    if (intent.uses(field) && !sheet_[field].empty() && intent.option_over(field).empty() &&
        unit_of_amount(sheet_) == nullptr)
      has_row_without_unit_ = true;
    if (!intent.uses("service") || sheet_.column("service") != nullptr ||
        sheet_.column("subclass") != nullptr)
      return;
    const Services left = services_left(sheet_);
    if (left.all() || (intent.kwh && !intent.subclass)) has_row_without_service_ = true;
    if (service_among(left, sheet_).none()) open_services_ |= left;
  } catch (const std::runtime_error&) {
    return;  // the row is at fault, which its reader will say
  }
}

std::optional<Question> Surroundings::about_service() const {
  constexpr std::string_view kSayWhich =
      "Say what the credit is for: in a column Service, or as --subclass 0 for electricity, 1 for water or 2 "
      "for gas.";
  if (open_services_.any())
    return Question{fmt::format("The amounts may be for {}. {}", to_string(open_services_), kSayWhich)};
  if (!has_row_without_service_ || other_services_.none()) return std::nullopt;
  return Question{fmt::format("The list speaks of {} outside its rows, but they would be for electricity. {}",
                              to_string(other_services_), kSayWhich)};
}

std::vector<Question> Surroundings::questions(bool asks_for_service) const {
  std::vector<Question> questions;
  if (unit_ != nullptr && has_row_without_unit_) {
    questions.push_back({fmt::format(
        "The list speaks of {} outside its rows, but its amounts have no unit. Put their unit in "
        "their heading, as in 'Units (kWh)', 'Units (litres)' or 'Power limit (kW)'.",
        unit_->name)});
  }
  if (const std::optional<Question> question = asks_for_service ? about_service() : std::nullopt)
    questions.push_back(*question);
  add_key_questions(sheet_, questions);
  return questions;
}

}  // namespace documents::lists
