#pragma once

#include "cli/batch/job.h"

namespace cli::batch {

/// What the command line says of every row.
struct RowOptions {
  documents::lists::MeterDefaults defaults;

  // The options below say what to issue, in place of the sheet's columns.
  std::optional<double> kwh, transfer_amount, watts;
  documents::lists::Code subclass, to_sgc, to_krn, to_ti;
  bool key_change = false;
  std::string management;  ///< a name of kNamedManagement

  bool keeps_key = false;
  bool takes_three_tokens = false;
};

/// What the sheet's present row asks for. Throws, saying what is wrong with it.
Job read_job(const documents::lists::Sheet& sheet, const RowOptions& options);

/// A sentence for each cell of the present row that an option overrides, or that overrides an option.
std::vector<std::string> overrides_in(const documents::lists::Sheet& sheet, const RowOptions& options);

}  // namespace cli::batch
