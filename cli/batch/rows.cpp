#include "cli/batch/rows.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/cells.h"
#include "sts/transfer.h"

namespace cli::batch {
namespace {

using documents::lists::Code;
using documents::lists::Sheet;
using server::Request;

constexpr std::array<std::string_view, 4> kAmountFields{"kwh", "units", "currency", "transfer_amount"};
constexpr std::int64_t kFirstCurrencySubclass = 4;

struct Amount {
  std::string_view field;
  double value;
};

Code option_or_column(const Sheet& sheet, std::string_view field, Code option) {
  return option ? option : read_code(sheet, field);
}

std::optional<Amount> read_amount(const Sheet& sheet, const RowOptions& options) {
  documents::lists::refuse_unread(sheet, "amount");
  if (options.kwh) return Amount{"kwh", *options.kwh};
  if (options.transfer_amount) return Amount{"transfer_amount", *options.transfer_amount};
  std::optional<Amount> amount;
  for (const std::string_view field : kAmountFields) {
    if (sheet[field].empty()) continue;
    if (amount)
      throw std::runtime_error(fmt::format("it has both {} and {}. Keep one.", amount->field, field));
    amount = {field, documents::lists::number_in(sheet[field], field)};
  }
  return amount;
}

std::optional<Operation> read_credit(const Sheet& sheet, const RowOptions& options) {
  const std::optional<Amount> amount = read_amount(sheet, options);
  if (!amount) return std::nullopt;
  const bool is_money = amount->field == "currency";
  const Code given = option_or_column(sheet, "subclass", options.subclass);
  Request::Credit credit{given.value_or(is_money ? kFirstCurrencySubclass : 0), amount->value};
  if (amount->field != "transfer_amount") {
    const bool fits = amount->field == "kwh" ? credit.subclass == 0
                                             : is_money == (credit.subclass >= kFirstCurrencySubclass);
    if (!fits) {
      throw std::runtime_error(fmt::format("{} is not for subclass {}. Give the amount as {}.", amount->field,
                                           credit.subclass,
                                           credit.subclass < kFirstCurrencySubclass ? "units" : "currency"));
    }
    credit.amount = is_money ? std::round(credit.amount * 100'000) : credit.amount * 10;
  }
  sts::Transfer::credit(credit.subclass, credit.amount);
  return credit;
}

Operation read_management(const Sheet& sheet, const RowOptions& options) {
  const NamedManagement& named =
      *std::ranges::find(kNamedManagement, options.management, &NamedManagement::name);
  const std::int64_t subclass = option_or_column(sheet, "subclass", options.subclass).value_or(0);
  if (named.takes_subclass()) return named.with(sts::in_range(subclass, 0, 3, "subclass"), 0);
  if (options.subclass) throw std::runtime_error(fmt::format("{} takes no --subclass.", named.name));
  if (!named.takes_watts()) return named.operation;
  if (!options.watts && sheet["watts"].empty())
    throw std::runtime_error("it has no watts. Give them in a column of that name, or as --watts.");
  const double watts = options.watts ? *options.watts : documents::lists::number_in(sheet["watts"], "watts");
  sts::Transfer::management(std::get<Request::Management>(named.operation).subclass, watts);
  return named.with(0, watts);
}

std::optional<server::Amendment> read_destination(const Sheet& sheet, const RowOptions& options,
                                                  const Job& job) {
  const auto read = [&](std::string_view field, Code option) {
    documents::lists::refuse_unread(sheet, field);
    return option_or_column(sheet, field, option);
  };
  const Code sgc = read("to_sgc", options.to_sgc);
  const Code krn = read("to_krn", options.to_krn);
  const Code ti = read("to_ti", options.to_ti);
  if (!sgc && !krn && !ti && !options.key_change) return std::nullopt;
  const sts::Meter& meter = job.listed.meter;
  const server::Amendment whole{sts::Sgc(sgc.value_or(meter.key.sgc.value()), "to_sgc").value(),
                                sts::Krn(krn.value_or(meter.key.krn.value()), "to_krn").value(),
                                sts::Ti(ti.value_or(meter.ti.value()), "to_ti").value()};
  return job.is_by_number ? server::Amendment{sgc, krn, ti} : whole;
}

/// The option that takes the place of the columns of amounts, if any does.
std::string_view option_for_amount(const RowOptions& options) {
  if (options.key_change) return "--key-change";
  if (!options.management.empty()) return "--management";
  if (options.kwh) return "--kwh";
  return options.transfer_amount ? "--amount" : "";
}

}  // namespace

Job read_job(const Sheet& sheet, const RowOptions& options) {
  const std::optional<sts::MeterPan> number = read_number_alone(sheet, options.defaults);
  Job job{.row = sheet.row(),
          .listed = number ? documents::lists::ListedMeter{{*number}} : read_meter(sheet, options.defaults),
          .keeps_key = options.keeps_key,
          .takes_three_tokens = options.takes_three_tokens,
          .is_by_number = number.has_value()};
  job.to = read_destination(sheet, options, job);
  std::optional<Operation> operation;
  if (!options.key_change)
    operation = options.management.empty() ? read_credit(sheet, options) : read_management(sheet, options);
  if (!operation && !job.to) {
    throw std::runtime_error(fmt::format(
        "it asks for nothing. Give kwh, transfer_amount or to_krn in a column, or --kwh or --key-change.{}",
        number ? " Unless its meter has a record, give --sgc, --krn, --ti and --ea too." : ""));
  }
  job.operation = operation ? *operation : Request::KeyChange{*job.to};
  return job;
}

std::vector<std::string> overrides_in(const Sheet& sheet, const RowOptions& options) {
  std::vector<std::string> said;
  const auto option_wins = [&](std::string_view option, std::string_view field) {
    if (option.empty() || sheet[field].empty()) return;
    said.push_back(fmt::format("{} overrides the column {}.", option, base::quote(sheet.heading(field))));
  };
  for (const std::string_view field : kAmountFields) option_wins(option_for_amount(options), field);
  option_wins(options.subclass ? "--subclass" : "", "subclass");
  option_wins(options.watts ? "--watts" : "", "watts");
  option_wins(options.to_sgc ? "--to-sgc" : "", "to_sgc");
  option_wins(options.to_krn ? "--to-krn" : "", "to_krn");
  option_wins(options.to_ti ? "--to-ti" : "", "to_ti");

  const auto& [sgc, krn, ti, ea, tct, ken] = options.defaults;
  using Default = std::pair<std::string_view, Code>;
  for (const auto& [field, option] : {Default{"sgc", sgc}, Default{"krn", krn}, Default{"ti", ti},
                                      Default{"ea", ea}, Default{"tct", tct}, Default{"ken", ken}}) {
    if (option && !sheet[field].empty() && read_code(sheet, field) != option) {
      said.push_back(fmt::format("the column {} overrides --{}, which is only for rows that give none.",
                                 base::quote(sheet.heading(field)), field));
    }
  }
  return said;
}

}  // namespace cli::batch
