#pragma once

#include <string>
#include <vector>

#include "base/json.h"

namespace cli {

using Row = std::vector<std::string>;

/// Prints the rows in aligned columns. Bytes that a terminal would obey are shown escaped.
void print_table(const std::vector<Row>& rows, const std::string& indent = "");

void print_json(const base::Json& json);
/// Whether print_json() has been called, so that an error does not add a second document.
bool has_printed_json();

}  // namespace cli
