#pragma once

#include "cli/batch/job.h"
#include "cli/client/token_options.h"

namespace cli::batch {

/// What the command line says of every row.
struct RowOptions {
  /// Returns `given`, with the task that the other options ask for.
  documents::lists::Intent intent() const;

  documents::lists::Intent given;
  bool key_change = false;
  std::string management;  ///< a name of kNamedManagement
  TokenOptions token;

  bool keeps_key = false;
  bool takes_three_tokens = false;
};

/// What the sheet's present row asks for. Throws, saying what is wrong with it.
Job read_job(const documents::lists::Sheet& sheet, const RowOptions& options);

}  // namespace cli::batch
