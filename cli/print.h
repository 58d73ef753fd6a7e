#pragma once

#include <string>
#include <vector>

#include <fmt/core.h>

#include "base/json.h"
#include "base/text.h"
#include "documents/unicode.h"

namespace cli {

using Row = std::vector<std::string>;

/// Prints a line that holds text from outside. Bytes that a terminal would obey are shown escaped.
template <class... Values>
void print_line(fmt::format_string<Values...> format, Values&&... values) {
  fmt::print("{}\n", documents::escaped(fmt::format(format, std::forward<Values>(values)...)));
}

/// Prints the rows in aligned columns, escaped likewise.
void print_table(const std::vector<Row>& rows, const std::string& indent = "", std::FILE* to = stdout);

void print_json(const base::Json& json);
/// Whether print_json() has been called, so that an error does not add a second document.
bool has_printed_json();

/// Writes a count with its noun, as in "1 row" and "2 rows".
std::string counted(std::int64_t count, std::string_view noun);

}  // namespace cli
