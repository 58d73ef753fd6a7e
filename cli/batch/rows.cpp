#include "cli/batch/rows.h"

#include <fmt/core.h>

#include "cli/batch/cells.h"
#include "sts/transfer.h"

namespace cli::batch {
namespace {

using Whole = std::optional<std::int64_t>;

constexpr std::size_t kIdRecordDigits = 35;

Whole whole_cell(const Sheet& sheet, std::string_view column) {
  return sheet[column].empty() ? Whole() : whole_number_in(sheet[column], column);
}

/// A wrong value makes a token that the meter refuses, so only the carrier and the KEN have a usual one.
std::int64_t setting(const Sheet& sheet, std::string_view column, Whole option, Whole usual = {}) {
  for (const Whole& value : {whole_cell(sheet, column), option, usual}) {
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
    if (whole_cell(sheet, column).value_or(value) != value)
      throw std::runtime_error(
          fmt::format("its {} is {}, but its IDRecord says {}.", column, sheet[column], value));
  }
}

sts::Meter meter_of_row(const Sheet& sheet, const RowOptions& options) {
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
  if (card) {
    check_against_record(sheet, *card);
    return *card;
  }
  return {*pan,
          sts::to_ea(setting(sheet, "ea", options.ea)),
          sts::Tct(setting(sheet, "tct", options.tct, 2)),
          {sts::Sgc(setting(sheet, "sgc", options.sgc)), sts::Krn(setting(sheet, "krn", options.krn))},
          sts::Ti(setting(sheet, "ti", options.ti))};
}

void read_credit(const Sheet& sheet, const RowOptions& options, Job& job) {
  std::optional<double> kwh = options.kwh;
  job.transfer_amount = options.transfer_amount;
  if (!kwh && !job.transfer_amount) {
    if (!sheet["kwh"].empty()) kwh = number_in(sheet["kwh"], "kwh");
    if (!sheet["transfer_amount"].empty())
      job.transfer_amount = number_in(sheet["transfer_amount"], "transfer_amount");
  }
  if (kwh && job.transfer_amount) throw std::runtime_error("it has both kwh and transfer_amount. Keep one.");
  job.subclass = options.subclass ? *options.subclass : whole_cell(sheet, "subclass").value_or(0);
  if (kwh && job.subclass != 0)
    throw std::runtime_error(
        fmt::format("kwh is for subclass 0, not {}. Give transfer_amount.", job.subclass));
  if (kwh) job.transfer_amount = *kwh * 10;
  if (job.transfer_amount) sts::Transfer::credit(job.subclass, *job.transfer_amount);
}

}  // namespace

Job read_job(const Sheet& sheet, const RowOptions& options) {
  sheet.check_shape();
  Job job{.row = sheet.row(),
          .meter = meter_of_row(sheet, options),
          .ken = sts::Ken(setting(sheet, "ken", options.ken, 255)),
          .keeps_key = options.keeps_key,
          .takes_three_tokens = options.takes_three_tokens};
  if (!options.key_change) read_credit(sheet, options, job);
  const Whole sgc = options.to_sgc ? options.to_sgc : whole_cell(sheet, "to_sgc");
  const Whole krn = options.to_krn ? options.to_krn : whole_cell(sheet, "to_krn");
  const Whole ti = options.to_ti ? options.to_ti : whole_cell(sheet, "to_ti");
  if (sgc || krn || ti || options.key_change) {
    job.to = {{sts::Sgc(sgc.value_or(job.meter.key.sgc.value()), "to_sgc"),
               sts::Krn(krn.value_or(job.meter.key.krn.value()), "to_krn")},
              sts::Ti(ti.value_or(job.meter.ti.value()), "to_ti")};
  }
  if (!job.transfer_amount && !job.to) {
    throw std::runtime_error(
        "it asks for nothing. Give kwh, transfer_amount or to_krn in a column, or --kwh or --key-change.");
  }
  return job;
}

}  // namespace cli::batch
