#include "cli/batch/rows.h"

#include <algorithm>

#include <fmt/core.h>

#include "documents/lists/amounts.h"
#include "sts/transfer.h"

namespace cli::batch {
namespace {

using documents::lists::Code;
using documents::lists::Sheet;
using server::Request;

const NamedManagement& management_in(const RowOptions& options) {
  return *std::ranges::find(kNamedManagement, options.management, &NamedManagement::name);
}

Operation read_management(const Sheet& sheet, const NamedManagement& named) {
  if (named.takes_subclass()) return named.with(read_service(sheet), 0);
  if (sheet.intent().subclass) throw std::runtime_error(fmt::format("{} takes no --subclass.", named.name));
  if (!named.takes_watts()) return named.operation;
  const std::optional<double> watts = read_watts(sheet);
  if (!watts) throw std::runtime_error("it has no watts. Give them in a column of that name, or as --watts.");
  sts::Transfer::management(std::get<Request::Management>(named.operation).subclass, *watts);
  return named.with(0, *watts);
}

std::optional<Operation> read_operation(const Sheet& sheet, const RowOptions& options) {
  if (options.key_change) return std::nullopt;
  if (!options.management.empty()) return read_management(sheet, management_in(options));
  const std::optional<documents::lists::ListedCredit> credit = read_credit(sheet);
  if (!credit) return std::nullopt;
  return Request::Credit{credit->subclass, credit->transfer_amount};
}

std::optional<server::Amendment> read_destination(const Sheet& sheet, const RowOptions& options,
                                                  const Job& job) {
  const auto read = [&](std::string_view field) {
    const Code option = sheet.intent().option_for(field);
    return option ? option : read_code(sheet, field);
  };
  const Code sgc = read("to_sgc");
  const Code krn = read("to_krn");
  const Code ti = read("to_ti");
  if (!sgc && !krn && !ti && !options.key_change) return std::nullopt;
  const sts::Meter& meter = job.listed.meter;
  const server::Amendment whole{sts::Sgc(sgc.value_or(meter.key.sgc.value()), "to_sgc").value(),
                                sts::Krn(krn.value_or(meter.key.krn.value()), "to_krn").value(),
                                sts::Ti(ti.value_or(meter.ti.value()), "to_ti").value()};
  return job.is_by_number ? server::Amendment{sgc, krn, ti} : whole;
}

void add_reasons(const Sheet& sheet, const TokenOptions& options, Job& job) {
  if (options.purpose) options.purpose->copy(job.purpose.data(), job.purpose.size() - 1);
  const bool has_column = sheet.column("reference") != nullptr;
  if (!has_column && !options.reference) return;
  if (has_column && options.reference)
    throw std::runtime_error("it has a reference of its own, and --reference gives another.");
  server::checked_reference(has_column ? sheet["reference"] : *options.reference)
      .copy(job.reference.data(), job.reference.size() - 1);
}

[[noreturn]] void refuse_empty_row(const Sheet& sheet, bool is_by_number) {
  for (const auto& column : sheet.columns()) {
    if (column.is_read_as_amount()) {
      throw std::runtime_error(
          fmt::format("it asks for nothing: {} is empty. Fill it in, or take the row out.", column.name));
    }
  }
  throw std::runtime_error(fmt::format(
      "it asks for nothing. Give kwh, transfer_amount or to_krn in a column, or --kwh or --key-change.{}",
      is_by_number ? " Unless its meter has a record, give --sgc, --krn, --ti and --ea too." : ""));
}

}  // namespace

documents::lists::Intent RowOptions::intent() const {
  using enum documents::lists::Intent::Task;
  documents::lists::Intent intent = given;
  intent.task = key_change ? kKeyChange : kCredit;
  if (!management.empty()) {
    const NamedManagement& named = management_in(*this);
    intent.task = named.takes_subclass() ? kPaymentMode
                  : named.takes_watts()  ? kPowerLimit
                                         : kOtherManagement;
  }
  return intent;
}

Job read_job(const Sheet& sheet, const RowOptions& options) {
  const bool is_by_number = goes_by_record(sheet);
  Job job{
      .row = sheet.row().number,
      .listed = is_by_number ? documents::lists::ListedMeter{{read_number_alone(sheet)}} : read_meter(sheet),
      .keeps_key = options.keeps_key,
      .takes_three_tokens = options.takes_three_tokens,
      .is_by_number = is_by_number};
  job.to = read_destination(sheet, options, job);
  const std::optional<Operation> operation = read_operation(sheet, options);
  if (!operation && !job.to) refuse_empty_row(sheet, is_by_number);
  job.operation = operation ? *operation : Request::KeyChange{*job.to};
  if (operation) job.timing = options.token.timing();
  add_reasons(sheet, options.token, job);
  return job;
}

}  // namespace cli::batch
