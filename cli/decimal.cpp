#include "cli/decimal.h"

#include <stdexcept>

#include <fmt/core.h>

#include "base/text.h"

namespace cli {

std::int64_t read_decimal(const std::string& text, std::string_view option, std::size_t decimals) {
  const std::size_t mark = std::min(text.find_first_of(".,"), text.size());
  std::string fraction = text.substr(std::min(mark + 1, text.size()));
  const bool fits =
      base::is_digits(text.substr(0, mark)) && fraction.size() <= decimals && fraction.size() != 3;
  fraction.resize(decimals, '0');
  if (const auto number = base::parse_number<std::int64_t>(text.substr(0, mark) + fraction); number && fits)
    return *number;
  throw std::runtime_error(
      fmt::format("{} is {}; give a number such as 500 or 12.5, with no thousands separator.", option,
                  base::quote(text)));
}

}  // namespace cli
