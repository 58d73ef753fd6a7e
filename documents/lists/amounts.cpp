#include "documents/lists/amounts.h"

#include <bit>
#include <cmath>

#include <fmt/core.h>

#include "documents/lists/cells.h"
#include "documents/lists/meter_row.h"
#include "documents/unicode.h"
#include "sts/transfer.h"

namespace documents::lists {
namespace {

constexpr std::int64_t kFirstCurrencySubclass = 4;
constexpr std::string_view kNamesOfUnits = "kWh, Wh, MWh, kL, litres or m3";

/// The column in which the row has its amount, or null. It may be one that an option overrides.
const Column* amount_column(const Sheet& sheet) {
  const Column* found = nullptr;
  for (const std::string_view field : {"kwh", "units", "currency", "transfer_amount"}) {
    if (sheet[field].empty() || !sheet.intent().uses(field)) continue;
    if (found != nullptr && sheet.intent().option_over(field).empty())
      throw std::runtime_error(
          fmt::format("it has both {} and {}. Keep one.", found->name, sheet.column(field)->name));
    found = sheet.column(field);
  }
  return found;
}

/// The unit of a number, from its heading, its cell and `other`. All of those that name one must agree.
const Unit* unit_in(const Column& column, const Cell& cell, const Unit* other) {
  const Unit* found = other;
  const auto add = [&](const Unit* unit) {
    if (unit == nullptr) return;
    if (found != nullptr && std::tie(found->measure, found->services, found->times, found->per) !=
                                std::tie(unit->measure, unit->services, unit->times, unit->per)) {
      throw std::runtime_error(fmt::format("{} {} is said to be in {}, and also in {}.", column.name,
                                           in_quotes(cell.text), found->name, unit->name));
    }
    found = unit;
  };
  add(column.unit);
  for (const std::string& label : {part_label(cell.text).label, cell.label})
    add(label.empty() ? nullptr : unit_mentioned(words_of(label)));
  return found;
}

/// Reads a number in the units of a receipt, multiplied by `scale`.
double scaled_number(const Column& column, const Cell& cell, const Unit* unit, int scale) {
  const auto [digits, label] = part_label(cell.text);
  const Words typed_label = words_of(label);
  const bool is_labelled =
      !typed_label.empty() && (unit_named(typed_label) != nullptr || has_only(typed_label, "unit units"));
  const double number = number_in(is_labelled ? digits : cell.text, column.name);
  const Words shown_label = words_of(cell.label);
  if (unit_mentioned(shown_label) == nullptr && !has_only(shown_label, "unit units") &&
      column.meaning.field != "currency") {
    throw std::runtime_error(
        fmt::format("{} {} is shown with {}, which may be a unit. Give the cell a plain format.", column.name,
                    in_quotes(cell.text), in_quotes(cell.label)));
  }
  const double times = unit == nullptr ? 1 : unit->times;
  const double per = unit == nullptr ? 1 : unit->per;
  // A token counts in tenths, so rounding to one decimal or more misleads nobody.
  constexpr double kMostRounding = 0.0500001;
  if (cell.shown && !(std::abs(*cell.shown - number) * times / per <= kMostRounding)) {
    throw std::runtime_error(fmt::format(
        "{} holds {}, but its format shows {}. Show the number as it is, or type the one that is meant.",
        column.name, number, std::isnan(*cell.shown) ? "other digits" : fmt::format("{}", *cell.shown)));
  }
  return number * scale * times / per;
}

[[noreturn]] void refuse_unit(const Column& column, const Cell& cell, const Unit& unit,
                              std::string_view wanted) {
  throw std::runtime_error(fmt::format("{} {} is in {}, and cannot be read as the field {}. Give it in {}.",
                                       column.name, in_quotes(cell.text), unit.name, column.meaning.field,
                                       wanted));
}

double transfer_amount_in(const Sheet& sheet, const Column& column) {
  const std::string_view field = column.meaning.field;
  const Cell& cell = sheet.row()[column.at];
  const Unit* unit = unit_of_amount(sheet);
  if (field == "transfer_amount") {
    // Its heading may well say "tenths", but nothing converts it.
    const Unit* own = unit_in(column, cell, nullptr);
    if (own != nullptr && own->measure != Unit::Measure::kForeign)
      refuse_unit(column, cell, *own, "a column with the field units, kwh or currency");
    return scaled_number(column, cell, nullptr, 1);
  }
  const Services left = services_left(sheet);
  const bool is_left_open = left.all()
                                ? (column.sample.labelled & ~kElectricity).any() || column.sample.scaled.any()
                                : (column.sample.scaled & left).any();
  if (unit == nullptr && is_left_open)
    throw std::runtime_error(fmt::format("{} {} has no unit, where other rows have one. Give it one.",
                                         column.name, in_quotes(cell.text)));
  const bool is_money = field == "currency";
  if (unit != nullptr && unit->measure != (is_money ? Unit::Measure::kMoney : Unit::Measure::kQuantity)) {
    refuse_unit(column, cell, *unit,
                unit->measure == Unit::Measure::kMoney ? "a column with the field currency"
                : is_money                             ? "whole currency"
                                                       : kNamesOfUnits);
  }
  return is_money ? std::round(scaled_number(column, cell, unit, 100'000))
                  : scaled_number(column, cell, unit, 10);
}

Code subclass_given(const Sheet& sheet) {
  return sheet.intent().subclass ? sheet.intent().subclass : read_code(sheet, "subclass");
}

/// Narrows the services that a row may be for, by one witness after another.
class Witnesses {
 public:
  /// `name` makes the words that name the witness, which are seldom needed.
  void hear(Services services, const auto& name) {
    if (services.none() || (left_ & services) == left_) return;
    if ((left_ & services).none()) {
      throw std::runtime_error(fmt::format("{} is for {}, but {} is for {}.", name(), to_string(services),
                                           last_, to_string(left_)));
    }
    left_ &= services;
    last_ = name();
  }

  Services left() const { return left_; }

 private:
  Services left_ = Services().set();
  std::string last_;
};

Services service_in_column(const Sheet& sheet) {
  if (sheet["service"].empty()) return {};
  const Words words = words_of(sheet["service"]);
  // Only the user can have made the column one of services, if it has more than their names.
  const Services said = service_named(words) | service_abbreviated(words) | services_mentioned(words);
  if (said.count() == 1) return said;
  throw std::runtime_error(fmt::format("{} {} is not one of electricity, water, gas and time.",
                                       sheet.column("service")->name, in_quotes(sheet["service"])));
}

/// Where other rows name their service, one that does not is not taken for electricity.
std::int64_t subclass_of_service(const Sheet& sheet) {
  const Services left = services_left(sheet);
  for (const std::string_view field : {"service", "subclass", "unit"}) {
    const Column* column = sheet.column(field);
    if (left.all() && column != nullptr && column->sample.has_other_than_zero && sheet.intent().uses(field)) {
      throw std::runtime_error(
          fmt::format("{} is empty, where other rows have the kind of credit. Fill it in.", column->name));
    }
  }
  const Services service = service_among(left, sheet);
  if (service.none())
    throw std::runtime_error(
        fmt::format("it may be for {}. Say which, in a column Service or as --subclass.", to_string(left)));
  return std::countr_zero(service.to_ulong());
}

}  // namespace

const Unit* unit_of_amount(const Sheet& sheet) {
  const Unit* in_column = sheet["unit"].empty() ? nullptr : unit_named(words_of(sheet["unit"]));
  if (in_column == nullptr && !sheet["unit"].empty()) {
    throw std::runtime_error(fmt::format("{} {} is not one of {}.", sheet.column("unit")->name,
                                         in_quotes(sheet["unit"]), kNamesOfUnits));
  }
  if (in_column == nullptr && !sheet["service"].empty())
    in_column = unit_spoken_of(words_of(sheet["service"]));
  const Column* column = sheet.intent().uses("watts") ? sheet.column("watts") : amount_column(sheet);
  if (column == nullptr || column->meaning.field == "transfer_amount") return in_column;
  return unit_in(*column, sheet.row()[column->at], in_column);
}

Services services_left(const Sheet& sheet) {
  const Intent& intent = sheet.intent();
  Witnesses witnesses;
  if (const Code subclass = subclass_given(sheet)) {
    witnesses.hear(Services().set(static_cast<std::size_t>(sts::in_range(*subclass, 0, 15, "subclass") % 4)),
                   [&] { return fmt::format("{}subclass {}", intent.subclass ? "--" : "", *subclass); });
  }
  witnesses.hear(service_in_column(sheet), [&] {
    return fmt::format("{} {}", sheet.column("service")->name, in_quotes(sheet["service"]));
  });
  if (!intent.uses("kwh")) return witnesses.left();
  if (intent.kwh) witnesses.hear(kElectricity, [] { return "--kwh"; });
  const Column* column = amount_column(sheet);
  // Options that give both the amount and its kind leave nothing to that column.
  if (column != nullptr && intent.subclass && !intent.option_over("kwh").empty()) return witnesses.left();
  if (const Unit* unit = unit_of_amount(sheet))
    witnesses.hear(unit->services, [&] { return fmt::format("an amount in {}", unit->name); });
  if (column != nullptr) {
    const auto heading = [&] { return "the column " + in_quotes(column->heading); };
    witnesses.hear(column->meaning.field == "kwh" ? kElectricity : Services(), heading);
    witnesses.hear(column->services, heading);
  }
  return witnesses.left();
}

Services service_among(Services left, const Sheet& sheet) {
  if (left.all()) return kElectricity;
  if (left.count() == 1) return left;
  const Column* column = amount_column(sheet);
  const Unit* unit = unit_of_amount(sheet);
  const bool has_several_in_heading = column != nullptr && column->services.count() > 1;
  // Gas is hardly ever sold in litres.
  return has_several_in_heading || unit == nullptr || unit->name == "m3" ? Services() : left & kWater;
}

std::int64_t read_service(const Sheet& sheet) {
  sts::in_range(subclass_given(sheet).value_or(0), 0, 3, "subclass");
  return subclass_of_service(sheet);
}

std::optional<ListedCredit> read_credit(const Sheet& sheet) {
  const Intent& intent = sheet.intent();
  const Column* column = amount_column(sheet);
  if (column == nullptr && !intent.kwh && !intent.transfer_amount) return std::nullopt;
  const std::string_view field = intent.kwh               ? "kwh"
                                 : intent.transfer_amount ? "transfer_amount"
                                                          : column->meaning.field;
  const Code given = subclass_given(sheet);
  const bool says_currency = has_any_of(words_of(sheet["service"]), "currency");
  const bool is_money = given ? *given >= kFirstCurrencySubclass : field == "currency" || says_currency;
  if (given && field != "transfer_amount" &&
      (field == "kwh" ? *given != 0 : is_money != (field == "currency"))) {
    throw std::runtime_error(fmt::format("{} is not for subclass {}. Give the amount as {}.", field, *given,
                                         is_money ? "currency" : "units"));
  }
  if (says_currency && (!is_money || field == "kwh" || field == "units"))
    throw std::runtime_error(
        "its kind of credit is currency, but its amount is not. Give the amount as currency.");
  const double amount = intent.kwh               ? *intent.kwh * 10
                        : intent.transfer_amount ? *intent.transfer_amount
                                                 : transfer_amount_in(sheet, *column);
  const std::int64_t service = subclass_of_service(sheet);
  const ListedCredit credit{given.value_or(service + (is_money ? kFirstCurrencySubclass : 0)), amount};
  sts::Transfer::credit(credit.subclass, credit.transfer_amount);
  return credit;
}

std::optional<double> read_watts(const Sheet& sheet) {
  if (sheet.intent().watts || sheet["watts"].empty()) return sheet.intent().watts;
  const Column& column = *sheet.column("watts");
  const Cell& cell = sheet.row()[column.at];
  const Unit* unit = unit_of_amount(sheet);
  if (unit != nullptr && unit->measure != Unit::Measure::kPower)
    refuse_unit(column, cell, *unit, "watts or kW");
  return scaled_number(column, cell, unit, 1);
}

}  // namespace documents::lists
