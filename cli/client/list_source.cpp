#include "cli/client/list_source.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/questions/question.h"
#include "documents/unicode.h"

namespace cli {

void ListSource::declare(Command command) {
  command.option("file", file, "The list, as CSV or .xlsx").required();
  command.option("--column", "HEADING=FIELD", columns, "Say what a column holds, or =other; may be repeated");
  command.option("--sheet", "NAME", sheet, "The sheet of a workbook, if several list meters");
}

documents::lists::Sheet ListSource::open(const documents::lists::Intent& intent,
                                         std::string_view done) const {
  documents::lists::Hints hints{.sheet = sheet};
  for (const std::string& mapping : columns) hints.add_column(mapping);
  try {
    return {file, hints, intent};
  } catch (const documents::lists::Unclear& unclear) {
    throw std::runtime_error(fmt::format("Nothing was {}. {}", done, unclear.what()));
  }
}

void declare_defaults(Command command, documents::lists::MeterDefaults& defaults) {
  command.option("--sgc", defaults.sgc, "The supply group code of rows that give none");
  command.option("--krn", defaults.krn, "Likewise the key revision number");
  command.option("--ti", defaults.ti, "Likewise the tariff index");
  command.option("--ea", defaults.ea, "Likewise the encryption algorithm, 7 or 11");
  command.option("--tct", defaults.tct, "Likewise the token carrier type [2]");
  command.option("--ken", defaults.ken, "Likewise the key expiry number [255]");
}

void print_columns(const documents::lists::Sheet& sheet, const std::vector<std::string>& unused,
                   std::string_view fate) {
  std::vector<const documents::lists::Column*> read;
  std::ptrdiff_t width = 0;
  const auto width_of = [](const std::string& text) {
    return std::ranges::count_if(text, [](char c) { return (c & 0xC0) != 0x80; });
  };
  for (const documents::lists::Column& column : sheet.columns()) {
    if (!column.is_read) continue;
    read.push_back(&column);
    width = std::max(width, width_of(column.name));
  }
  const std::string& name = sheet.table().sheet;
  fmt::print(stderr, "The columns{} are read as:\n",
             name.empty() ? "" : " of the sheet " + documents::in_quotes(name));
  for (const documents::lists::Column* column : read)
    fmt::print(stderr, "  {}{:{}}{}\n", column->name, "", width - width_of(column->name) + 2,
               sheet.describe(*column));
  std::vector<std::string> names(unused.size());
  std::ranges::transform(unused, names.begin(), documents::in_quotes);
  if (!names.empty()) fmt::print(stderr, "Columns not used{}: {}.\n", fate, base::join(names, ", "));
  for (const std::string& warning : sheet.warnings()) fmt::print(stderr, "Warning: {}\n", warning);
}

void print_columns(const documents::lists::Sheet& sheet) {
  std::vector<std::string> unused;
  for (const documents::lists::Column& column : sheet.columns()) {
    if (!column.is_read && !column.heading.empty()) unused.push_back(column.heading);
  }
  print_columns(sheet, unused, "");
}

bool next_meter_row(documents::lists::Sheet& sheet) {
  while (sheet.next()) {
    const std::string_view reason = sheet.reason_to_skip();
    if (reason.empty()) return true;
    fmt::print(stderr, "Row {} is {}, and is skipped.\n", sheet.row().number, reason);
  }
  return false;
}

}  // namespace cli
