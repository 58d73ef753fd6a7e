#pragma once

#include "cli/batch/job.h"
#include "cli/batch/sheet.h"

namespace cli::batch {

/// What the command line says of every row.
struct RowOptions {
  // These fill in for a column that the sheet lacks.
  std::optional<std::int64_t> sgc, krn, ti, ea, tct, ken;

  // These say what to issue, in place of the sheet's columns.
  std::optional<double> kwh, transfer_amount;
  std::optional<std::int64_t> subclass, to_sgc, to_krn, to_ti;
  bool key_change = false;

  bool keeps_key = false;
  bool takes_three_tokens = false;
};

/// What the sheet's present row asks for. Throws, saying what is wrong with it.
Job read_job(const Sheet& sheet, const RowOptions& options);

}  // namespace cli::batch
