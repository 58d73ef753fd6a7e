#pragma once

#include "cli/command.h"
#include "documents/lists/meter_row.h"

namespace cli {

/// A list of meters as it is named on the command line.
struct ListSource {
  void declare(Command command);
  documents::lists::Sheet open() const;

  std::filesystem::path file;
  std::vector<std::string> columns;  ///< each HEADING=FIELD
  std::string sheet;
};

/// Declares the options that fill in for rows which leave a part of their meter out.
void declare_defaults(Command command, documents::lists::MeterDefaults& defaults);

/// Moves to the next row that is a meter's, and says on standard error which it skips. False after the last.
bool next_meter_row(documents::lists::Sheet& sheet);

}  // namespace cli
