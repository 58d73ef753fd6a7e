#include "cli/client/list_source.h"

#include <fmt/core.h>

namespace cli {

void ListSource::declare(Command command) {
  command.option("file", file, "The list, as CSV or .xlsx").required();
  command.option("--column", "HEADING=FIELD", columns, "Say what a column holds, or =other; may be repeated");
  command.option("--sheet", "NAME", sheet, "The sheet of a workbook, if several list meters");
}

documents::lists::Sheet ListSource::open() const {
  documents::lists::Hints hints{.sheet = sheet};
  for (const std::string& mapping : columns) hints.add_column(mapping);
  return {file, hints};
}

void declare_defaults(Command command, documents::lists::MeterDefaults& defaults) {
  command.option("--sgc", defaults.sgc, "The supply group code of rows that give none");
  command.option("--krn", defaults.krn, "Likewise the key revision number");
  command.option("--ti", defaults.ti, "Likewise the tariff index");
  command.option("--ea", defaults.ea, "Likewise the encryption algorithm, 7 or 11");
  command.option("--tct", defaults.tct, "Likewise the token carrier type [2]");
  command.option("--ken", defaults.ken, "Likewise the key expiry number [255]");
}

bool next_meter_row(documents::lists::Sheet& sheet) {
  while (sheet.next()) {
    const std::string_view reason = sheet.reason_to_skip();
    if (reason.empty()) return true;
    fmt::print(stderr, "Row {} is {}, and is skipped.\n", sheet.row(), reason);
  }
  return false;
}

}  // namespace cli
