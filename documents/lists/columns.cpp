#include "documents/lists/columns.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "documents/lists/cells.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

using Columns = std::vector<Column>;
using enum Meaning::Sureness;

constexpr int kRowsSampled = 1000;

bool fits(std::string_view field, const Cell& cell, const Words& words) {
  if (field == "service") return service_named(words).any();
  if (field == "unit") return has_unit_alone(words);
  if (field == "watts" || subject_of(field) == "amount")
    return cell.text == kNotCalculated || base::is_digits(part_label(cell.text).number.substr(0, 1));
  // A tariff of "2.00" is rather a price.
  if (field == "ti" &&
      (cell.text.find_first_of(".,") != std::string::npos || has_any_of(words_of(cell.label), "$")))
    return false;
  return (is_key_part(field) || is_destination(field) || field == "subclass") &&
         fitting_code(cell.text, field).has_value();
}

bool is_price_cell(const Cell& cell) {
  const auto [number, label] = part_label(cell.text);
  const Unit* unit = unit_mentioned(words_of(label + ' ' + cell.label));
  // "R1" is a tariff's name, though R is the sign of a currency too.
  if (!label.empty() && (unit == nullptr || number.find_first_of(".,") == std::string::npos)) return false;
  return base::is_digits(number.substr(0, 1)) && (unit != nullptr || !fitting_code(number, "ti"));
}

void add_to_sample(const Cell& cell, Column& column) {
  Sample& sample = column.sample;
  const Words words = words_of(cell.text);
  const std::size_t hash = std::hash<std::string>()(base::join(words, " "));
  if (sample.has_few_values() && std::ranges::count(sample.distinct, hash) == 0)
    sample.distinct.push_back(hash);
  const auto count = [](int& counter, bool is_so) { counter += is_so ? 1 : 0; };
  count(sample.filled, true);
  count(sample.fitting, fits(column.meaning.field, cell, words));
  count(sample.prices, column.meaning.field.ends_with("ti") && is_price_cell(cell));
  count(sample.units, fits("unit", cell, words));
  const Services named = service_named(words);
  const Services met = named | service_abbreviated(words);
  count(sample.services, met.any());
  count(sample.named_services, (named & ~kTime).any());
  sample.services_met |= met;
  count(sample.phases, cell.text == "1" || cell.text == "3");
  count(sample.mentions, services_mentioned(words).any());
  count(sample.algorithms, words.size() == 1 && is_among(words.front(), "7 07 11"));
  count(sample.supply_groups,
        words.size() == 1 && words.front().size() == 6 && base::is_digits(words.front()));
  count(sample.subclasses, words.size() == 1 && is_among(words.front(), "0 1 2 3 4 5 6 7"));
  sample.has_other_than_zero = sample.has_other_than_zero || !says_no(words);
  if (subject_of(column.meaning.field) != "amount") return;
  if (const Unit* unit = unit_mentioned(words_of(part_label(cell.text).label + ' ' + cell.label))) {
    sample.labelled |= unit->services;
    if (unit->times != unit->per) sample.scaled |= unit->services;
  }
}

void take_samples(const Table& table, Columns& columns) {
  const std::unique_ptr<RowReader> rows = table.read();
  std::optional<Row> row;
  for (int taken = 0; taken < kRowsSampled && (row = rows->next());) {
    // This leaves out totals, and the header if it comes again.
    if (std::ranges::none_of(columns, [&](const Column& each) {
          return subject_of(each.meaning.field) == "meter" && has_many_digits((*row)[each.at].text);
        }))
      continue;
    ++taken;
    for (Column& column : columns) {
      column.sample.rows = taken;
      if (!(*row)[column.at].text.empty()) add_to_sample((*row)[column.at], column);
    }
  }
}

/// Takes back what a heading seemed to mean, where the column's values or the task do not bear it out.
Meaning meaning_by_values(const Column& column, const Intent& intent, bool has_destination) {
  const auto [field, sureness, is_old] = column.meaning;
  const Sample& sample = column.sample;
  const Meaning likeness{field, kLikeness};
  if (sureness >= kName) return column.meaning;
  if (2 * sample.prices > sample.filled) return {};
  if (subject_of(field) == "amount" && sample.filled > 0 && sample.units == sample.filled)
    return intent.uses("unit") ? Meaning{"unit", kCandidate} : Meaning();
  if (sureness == kCustom) {
    const bool is_unfit = is_key_part(field) && sample.filled > 0 && sample.fitting == 0;
    return is_unfit ? likeness : column.meaning;
  }
  if (sureness != kCandidate) return column.meaning;
  const bool is_borne_out =
      sample.fitting == sample.filled && (sample.filled > 0 || must_hold_service(column.words));
  // "At" and "Unit" have other uses.
  if (sample.fitting == 0 && (field == "unit" || has_only(column.words, "at tt"))) return {};
  // With nothing to change to, "old" may be what the meter had before.
  return is_borne_out && intent.uses(field) && (!is_old || has_destination) ? column.meaning : likeness;
}

void choose_surest(Columns& columns, const Intent& intent) {
  std::map<std::string_view, Meaning::Sureness> surest;  // by subject
  for (const Column& column : columns) {
    Meaning::Sureness& known = surest[subject_of(column.meaning.field)];
    known = std::max(known, column.meaning.sureness);
  }
  std::set<std::string_view> taken;
  for (Column& column : columns) {
    const std::string_view field = column.meaning.field;
    column.is_read =
        field != kOther && column.meaning.sureness >= std::max(kCandidate, surest[subject_of(field)]) &&
        (intent.uses(field) || (intent.issues() && !is_of_sale(field))) && taken.insert(field).second;
  }
}

/// A batch that gives no more of its meters' keys than a candidate or two goes by their records.
void leave_key_to_records(Columns& columns, const Intent& intent) {
  if (!intent.issues() || !intent.defaults.is_empty()) return;
  int needed_parts = 0;
  for (const Column& column : columns) {
    if (!column.is_read || !is_key_part(column.meaning.field)) continue;
    if (column.meaning.sureness > kCandidate) return;
    if (is_among(column.meaning.field, "sgc krn ti ea")) ++needed_parts;
  }
  if (needed_parts == 4) return;
  for (Column& column : columns) column.is_read = column.is_read && !is_key_part(column.meaning.field);
}

}  // namespace

Columns plan_columns(const Table& table, const Hints& hints, const Intent& intent) {
  hints.check_against(table.headings);
  std::vector<Meaning> meanings = hints.meanings(table.headings);
  if (table.unnamed_meters)
    meanings.at(*table.unnamed_meters) = {"meter", kCustom};  // until it is asked about
  Columns columns;
  for (std::size_t at = 0; at < meanings.size(); ++at) {
    const std::string& heading = table.headings[at];
    if (at > 0 && heading.empty()) continue;
    const Words words = words_of(heading);
    columns.push_back({at, heading, readable(heading), words, meanings[at], unit_mentioned(words),
                       services_mentioned(words)});
  }
  take_samples(table, columns);
  const bool has_destination =
      intent.task == Intent::Task::kKeyChange || intent.to_sgc || intent.to_krn || intent.to_ti ||
      std::ranges::any_of(meanings, [](const Meaning& each) { return is_destination(each.field); });
  for (Column& column : columns) {
    column.meaning = meaning_by_values(column, intent, has_destination);
    if (intent.task != Intent::Task::kHistory || column.meaning.sureness >= kCandidate) continue;
    if (const Meaning of_sale = meaning_in_history(column.heading); !of_sale.field.empty())
      column.meaning = of_sale;
  }
  choose_surest(columns, intent);
  leave_key_to_records(columns, intent);
  return columns;
}

}  // namespace documents::lists
