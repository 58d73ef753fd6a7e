#include "cli/batch/list.h"

#include <algorithm>
#include <deque>
#include <set>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/batch/output.h"
#include "cli/batch/report.h"

namespace cli::batch {
namespace {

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

documents::lists::Sheet open_sheet(const ListOptions& options) {
  documents::lists::Sheet sheet = options.source.open();
  std::vector<std::string> others;
  for (const auto& [at, heading] : copied_columns(sheet.other_headings()))
    others.push_back(base::quote(heading));
  if (!others.empty())
    fmt::print(stderr, "Columns not used, and only copied: {}.\n", base::join(others, ", "));
  return sheet;
}

}  // namespace

Jobs read_jobs(const ListOptions& options) {
  documents::lists::Sheet sheet = open_sheet(options);
  Jobs jobs(sheet.other_headings());
  Faults faults;
  RowsByMeter rows;
  std::set<std::string> warnings;
  while (next_meter_row(sheet)) {
    std::optional<Job> job;
    try {
      job = read_job(sheet, options.rows);
    } catch (const documents::lists::UnclearColumn& question) {
      throw std::runtime_error(fmt::format("Nothing was issued. {}", question.what()));
    } catch (const std::runtime_error& error) {
      faults.add(sheet.row(), error.what());
      continue;
    }
    jobs.add(*job, sheet.other_cells());
    if (!options.allows_repeats) rows.emplace_back(job->listed.meter.pan.number(), job->row);
    for (const std::string& warning : overrides_in(sheet, options.rows)) {
      if (warnings.insert(warning).second) fmt::print(stderr, "Warning: {}\n", warning);
    }
  }
  find_repeats(rows, faults);
  faults.refuse_any();
  if (jobs.size() == 0)
    throw std::runtime_error(options.source.file.string() + " has no rows below its header.");
  return jobs;
}

}  // namespace cli::batch
