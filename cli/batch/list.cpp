#include "cli/batch/list.h"

#include <algorithm>
#include <deque>

#include <fmt/core.h>

#include "cli/batch/output.h"
#include "cli/batch/report.h"

namespace cli::batch {
namespace {

using documents::lists::Column;
using documents::lists::Sheet;

/// Each meter's number and its row: all that is kept of a row in memory.
using RowsByMeter = std::deque<std::pair<std::int64_t, std::int64_t>>;

void find_repeats(RowsByMeter& rows, Faults& faults) {
  std::ranges::sort(rows);
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const auto [meter, row] = rows[i];
    if (meter != rows[i - 1].first) continue;
    faults.add(row, fmt::format("meter {} is in row {} too. If that is meant, give --allow-repeats.",
                                sts::MeterPan::from_number(meter).drn(), rows[i - 1].second));
  }
}

/// The output has no columns of its own for a service, a unit or a reference, so it carries those along too.
bool is_copied(const Column& column) {
  const bool is_kept =
      !column.is_read || documents::lists::is_among(column.meaning.field, "service unit reference");
  return is_kept && !column.heading.empty();
}

std::vector<std::string> copied_texts(const Sheet& sheet, const auto& text_of) {
  std::vector<std::string> texts;
  for (const Column& column : sheet.columns()) {
    if (is_copied(column)) texts.push_back(text_of(column));
  }
  return texts;
}

void tell_reading(const Sheet& sheet) {
  std::vector<std::string> unread;
  for (const Column& column : sheet.columns()) {
    if (!column.is_read && is_copied(column)) unread.push_back(column.heading);
  }
  std::vector<std::string> named;
  for (const auto& [at, heading] : copied_columns(unread)) named.push_back(heading);
  print_columns(sheet, named, ", and only copied");
}

}  // namespace

Jobs read_jobs(const ListOptions& options) {
  Sheet sheet = options.source.open(options.rows.intent(), "issued");
  tell_reading(sheet);
  Jobs jobs(copied_texts(sheet, [](const Column& column) { return column.heading; }));
  Faults faults;
  RowsByMeter rows;
  while (next_meter_row(sheet)) {
    std::optional<Job> job;
    try {
      job = read_job(sheet, options.rows);
    } catch (const std::runtime_error& error) {
      faults.add(sheet.row().number, error.what());
      continue;
    }
    jobs.add(*job, copied_texts(sheet, [&](const Column& column) { return sheet.row()[column.at].text; }));
    if (!options.allows_repeats) rows.emplace_back(job->listed.meter.pan.number(), job->row);
  }
  find_repeats(rows, faults);
  faults.refuse_any();
  if (jobs.size() == 0)
    throw std::runtime_error(options.source.file.string() + " has no rows below its header.");
  return jobs;
}

}  // namespace cli::batch
