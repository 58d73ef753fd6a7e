#include "cli/print.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace cli {
namespace {

bool is_json_out = false;

std::size_t characters_in(std::string_view utf8) {
  return static_cast<std::size_t>(std::ranges::count_if(utf8, [](char c) { return (c & 0xC0) != 0x80; }));
}

}  // namespace

void print_table(const std::vector<Row>& rows, const std::string& indent, std::FILE* to) {
  std::vector<std::size_t> widths;
  for (const Row& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t at = 0; at < row.size(); ++at) {
      widths[at] = std::max(widths[at], characters_in(documents::escaped(row[at])));
    }
  }
  for (const Row& row : rows) {
    std::string line;
    for (std::size_t at = 0; at < row.size(); ++at) {
      const std::string cell = documents::escaped(row[at]);
      line.append(cell).append(widths[at] - characters_in(cell) + 2, ' ');
    }
    fmt::print(to, "{}{}\n", indent, line.substr(0, line.find_last_not_of(' ') + 1));
  }
}

void print_json(const base::Json& json) {
  fmt::print("{}\n", json.dump(true));
  is_json_out = true;
}

bool has_printed_json() { return is_json_out; }

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace cli
