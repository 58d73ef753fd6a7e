#pragma once

#include <functional>

#include "base/json.h"
#include "cli/batch/report.h"
#include "cli/client/list_source.h"

namespace cli {

/// A list of earlier sales as it is named on the command line: CSV, a workbook, or a saved feed.
struct SaleList {
  void declare(Command command);
  /// Gives each sale to `take`, as a row of the JSON API, and names each row that is at fault.
  void read(const std::function<void(base::Json)>& take, batch::Faults& faults) const;

  ListSource source;
  documents::lists::MeterDefaults defaults;
  std::optional<std::string> time_zone;
  std::string date_order;
  bool is_unchecked = false;
};

}  // namespace cli
