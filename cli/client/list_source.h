#pragma once

#include "cli/command.h"
#include "documents/lists/meter_row.h"

namespace cli {

/// A list of meters as it is named on the command line.
struct ListSource {
  void declare(Command command);
  /// If the list raises questions, the error starts by saying that nothing was `done`.
  documents::lists::Sheet open(const documents::lists::Intent& intent, std::string_view done) const;

  std::filesystem::path file;
  std::vector<std::string> columns;  ///< each HEADING=FIELD
  std::string sheet;
};

/// Declares the options that fill in for rows which leave a part of their meter out.
void declare_defaults(Command command, documents::lists::MeterDefaults& defaults);

/// Says on standard error what each column is read as, names those that are `unused`, with their fate, and
/// gives the sheet's warnings.
void print_columns(const documents::lists::Sheet& sheet, const std::vector<std::string>& unused,
                   std::string_view fate);

/// The same, for a command that does nothing with the columns that it does not read.
void print_columns(const documents::lists::Sheet& sheet);

/// Moves to the next row that is a meter's, and says on standard error which it skips. False after the last.
bool next_meter_row(documents::lists::Sheet& sheet);

}  // namespace cli
