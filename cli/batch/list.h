#pragma once

#include "cli/batch/rows.h"
#include "cli/client/list_source.h"

namespace cli::batch {

struct ListOptions {
  ListSource source;
  bool allows_repeats = false;
  RowOptions rows;
};

/// Reads and checks the whole list. Says on standard error what it skips, and names each row that is at fault
/// before it throws.
Jobs read_jobs(const ListOptions& options);

}  // namespace cli::batch
