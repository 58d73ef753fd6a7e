#include "cli/batch/output.h"

#include <algorithm>

#include <fcntl.h>
#include <fmt/core.h>

#include "base/csv.h"
#include "base/text.h"
#include "cli/client/receipt.h"
#include "cli/print.h"
#include "sts/transfer.h"

namespace cli::batch {
namespace {

constexpr std::string_view kOutputHeader =
    "row,meter,sgc,krn,ti,ea,tct,ken,id_record,subclass,transfer_amount,"
    "key_change_1,key_change_2,key_change_3,key_change_4,token,description,message_id,error";
/// Only in the output of a list that has rows by number.
constexpr std::string_view kPendingHeading = "pending_key_change";
/// Only in the output of a batch that has references.
constexpr std::string_view kReplayHeading = "is_replay";
/// Only with --slip.
constexpr std::string_view kSlipHeading = "slip";
constexpr std::size_t kLargestKeyChangeSet = 4;

/// From `sgc` to `id_record`: the meter as it is after its tokens. A row by number stays one.
std::vector<std::string> key_cells(const Answer& answer) {
  const Job& job = answer.job;
  if (job.is_by_number) return std::vector<std::string>(7);
  const base::Json& advice = answer.advice();
  const sts::Meter meter =
      advice.is_null() ? job.listed.meter : sts::read_meter_record(advice["idRecord"].text());
  return {std::to_string(meter.key.sgc.value()),
          std::to_string(meter.key.krn.value()),
          std::to_string(meter.ti.value()),
          std::to_string(static_cast<int>(meter.ea)),
          std::to_string(meter.tct.value()),
          advice.is_null() ? std::to_string(job.listed.ken.value()) : advice["toKen"].text(),
          base::with_dashes(sts::to_id_record(meter))};
}

/// From `row` to `transfer_amount`.
std::vector<std::string> meter_cells(const Answer& answer) {
  const Job& job = answer.job;
  std::vector<std::string> cells{std::to_string(job.row), base::with_dashes(job.listed.meter.pan.drn())};
  for (std::string& cell : key_cells(answer)) cells.push_back(std::move(cell));
  cells.push_back(job.credit() != nullptr ? std::to_string(job.credit()->subclass) : "");
  cells.push_back(job.credit() != nullptr ? sts::to_decimal(sts::whole_units(job.credit()->amount).value())
                                          : "");
  return cells;
}

std::string pending_cell(const Answer& answer) {
  std::vector<std::string> tokens;
  for (const base::Json& token : answer.reply["pendingKeyChange"].items())
    tokens.push_back(base::with_dashes(token["tokenDec"].text()));
  return base::join(tokens, " ");
}

/// From `key_change_1` to `description`.
std::vector<std::string> token_cells(const Answer& answer) {
  const base::Json::Array& tokens = answer.reply["tokens"].items();
  std::vector<std::string> cells(kLargestKeyChangeSet + 2);
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const bool is_in_set = is_key_change(tokens[i]);
    cells.at(is_in_set ? i : kLargestKeyChangeSet) = base::with_dashes(tokens[i]["tokenDec"].text());
    cells.back() = is_in_set ? "Key change" : describe_token(tokens[i]);
  }
  return cells;
}

}  // namespace

std::map<std::size_t, std::string> copied_columns(const std::vector<std::string>& other_headings) {
  const bool is_an_output = std::ranges::count(other_headings, "key_change_1") > 0;
  std::map<std::size_t, std::string> copied;
  for (std::size_t at = 0; at < other_headings.size(); ++at) {
    const std::string& heading = other_headings[at];
    const bool is_ours = heading == kPendingHeading || heading == kReplayHeading ||
                         std::ranges::count(base::split(kOutputHeader, ','), heading) > 0;
    if (heading == kSlipHeading && is_an_output) continue;
    if (!is_ours || !is_an_output) copied[at] = is_ours ? "list_" + heading : heading;
  }
  return copied;
}

Output::Output(std::filesystem::path file, const Jobs& jobs, SlipOptions slip)
    : file_(std::move(file)),
      partial_(file_.string() + ".partial"),
      jobs_(jobs),
      slip_(slip),
      copied_(copied_columns(jobs.other_headings())) {
  std::filesystem::remove(partial_);
  fd_ = base::UniqueFd(::open(partial_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!fd_) base::throw_errno("cannot write " + partial_);
  const std::vector<std::string_view> ours = base::split(kOutputHeader, ',');
  std::vector<std::string> headings(ours.begin(), ours.end());
  if (jobs.has_any_by_number()) headings.emplace_back(kPendingHeading);
  if (jobs.has_any_reference()) headings.emplace_back(kReplayHeading);
  if (slip_.is_wanted) headings.emplace_back(kSlipHeading);
  for (const auto& [at, heading] : copied_)
    headings.push_back(slip_.is_wanted && heading == kSlipHeading ? "list_slip" : heading);
  base::write_all(fd_, base::csv_line(headings), partial_);
}

void Output::add(const Answer& answer) {
  std::vector<std::string> cells = meter_cells(answer);
  for (std::string& cell : token_cells(answer)) cells.push_back(std::move(cell));
  cells.insert(cells.end(),
               {answer.is_replay() ? answer.reply["messageId"].text() : answer.message_id, answer.refusal});
  if (jobs_.has_any_by_number()) cells.push_back(pending_cell(answer));
  if (jobs_.has_any_reference())
    cells.emplace_back(answer.is_replay() ? (answer.is_voided() ? "yes, and voided" : "yes") : "");
  if (slip_.is_wanted) cells.push_back(answer.refusal.empty() ? slip_.text_in(answer.reply) : "");
  const std::vector<std::string> others = jobs_.other_cells(answer.job);
  for (const auto& [at, heading] : copied_) cells.push_back(others[at]);
  base::write_all(fd_, base::csv_line(cells), partial_);
}

void Output::finish() { base::rename_durably(fd_, partial_, file_); }

void Tally::add(const Answer& answer) {
  if (!answer.refusal.empty()) return;
  if (!answer.reply["pendingKeyChange"].is_null()) ++pending;
  if (answer.is_replay()) {
    ++replayed;
    if (answer.is_voided()) ++voided;
    return;
  }
  ++rows;
  const auto* foreseen = answer.reply["tokenCount"].as<std::int64_t>();
  tokens += foreseen == nullptr ? std::ssize(answer.reply["tokens"].items()) : *foreseen;
  if (!answer.advice().is_null()) {
    ++key_changes;
    if (!answer.job.is_by_number) has_changed_listed_key = true;
  }
  if (answer.reply["costsTransaction"].is_true()) ++transactions;
  if (const server::Request::Credit* asked = answer.job.credit())
    credit[asked->subclass] += sts::Transfer::credit(asked->subclass, asked->amount).units();
}

std::string Tally::describe() const {
  std::string text = fmt::format("{}: {}, {}", counted(rows, "row"), counted(tokens, "token"),
                                 counted(key_changes, "key change"));
  for (const auto& [subclass, units] : credit) text += "; " + credit_in_words(subclass, units);
  return text;
}

}  // namespace cli::batch
