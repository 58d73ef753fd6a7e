#pragma once

#include <string>
#include <vector>

namespace cli {

using Row = std::vector<std::string>;

/// Prints the rows in aligned columns. Bytes that a terminal would obey are shown escaped.
void print_table(const std::vector<Row>& rows, const std::string& indent = "");

}  // namespace cli
