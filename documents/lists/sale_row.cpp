#include "documents/lists/sale_row.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/cells.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

constexpr std::size_t kDigitsOfToken = 20;

std::string two_wide(std::string_view digits) { return fmt::format("{:0>2}", digits); }

/// Returns a date as 2026-03-02, or empty text if it is none.
std::string iso_date(std::string date, DateOrder order) {
  std::ranges::replace_if(date, [](char c) { return c == '/' || c == '.'; }, '-');
  const std::vector<std::string_view> parts = base::split(date, '-');
  if (parts.size() != 3 || !std::ranges::all_of(parts, base::is_digits)) return "";
  if (parts[0].size() == 4) return fmt::format("{}-{}-{}", parts[0], two_wide(parts[1]), two_wide(parts[2]));
  if (parts[2].size() != 4) return "";
  if (order == DateOrder::kUnknown)
    throw std::runtime_error("its date does not start with the year. Give --date-order dmy or mdy.");
  const bool is_day_first = order == DateOrder::kDayFirst;
  return fmt::format("{}-{}-{}", parts[2], two_wide(parts[is_day_first ? 1 : 0]),
                     two_wide(parts[is_day_first ? 0 : 1]));
}

/// Returns a time of day as 15:04:05, with any offset, and without any fraction of a second.
std::string iso_time(std::string time) {
  std::erase(time, ' ');
  if (time.ends_with("UTC") || time.ends_with("GMT")) time.replace(time.size() - 3, 3, "Z");
  if (time.find(':') == 1) time.insert(0, "0");
  if (time.size() > 8 && (time[8] == '.' || time[8] == ','))
    time.erase(8, time.find_first_not_of("0123456789", 9) - 8);
  const auto hour = base::parse_number<int>(time.substr(0, 2));
  if (!time.ends_with('M') || time.size() < 7 || hour < 1 || hour > 12) return time;
  const char half = time[time.size() - 2];
  if (half != 'A' && half != 'P') return time;
  return fmt::format("{:02}{}", *hour % 12 + (half == 'P' ? 12 : 0), time.substr(2, time.size() - 4));
}

std::vector<sts::Token> tokens_in(const Sheet& sheet, std::string_view field) {
  if (sheet[field].empty()) return {};
  const std::string& column = sheet.column(field)->name;
  std::string cell(sheet[field]);
  if (cell.find_first_of("Ee") == std::string::npos)
    std::erase_if(cell, [](char c) { return c == ',' || c == ';' || c == '\n'; });
  const std::string digits = digits_in(cell, column);
  if (!base::is_digits(digits) || digits.size() % kDigitsOfToken != 0) {
    throw std::runtime_error(
        fmt::format("{} has {} characters, where a token has 20 digits. It may have lost its leading zeros.",
                    column, digits.size()));
  }
  std::vector<sts::Token> tokens;
  for (std::size_t at = 0; at < digits.size(); at += kDigitsOfToken) {
    const std::string one = digits.substr(at, kDigitsOfToken);
    if (!sts::Token::is_well_formed(one))
      throw std::runtime_error(column + " is too large a number to be a token.");
    tokens.push_back(sts::Token::parse(one));
  }
  return tokens;
}

/// A list may have the date and the time of day in a column each.
std::string time_text(const Sheet& sheet) {
  std::string_view time = sheet["time"];
  const std::string_view date = sheet["date"];
  if (date.empty() || time.empty()) return std::string(date.empty() ? time : date);
  // A workbook's time of day is on the day from which it counts.
  if (time.starts_with("1899-12-3") || time.starts_with("1904-01-01"))
    time = time.size() > 11 ? time.substr(11) : "00:00";
  return time.find(':') <= 2 ? fmt::format("{} {}", date, time) : std::string(time);
}

}  // namespace

ListedTime time_in(std::string_view cell, DateOrder order) {
  const std::string text = base::to_upper(base::trim(cell));
  if (base::is_digits(text) && (text.size() == 9 || text.size() == 10 || text.size() == 13))
    return {base::UtcSecond(std::chrono::seconds(*base::parse_number<std::int64_t>(text.substr(0, 10)))),
            true};
  if (const std::optional<base::UtcSecond> stamp = base::parse_timestamp(text)) return {*stamp, true};
  const std::size_t gap = text.find_first_of("T ,");
  std::string whole = iso_date(text.substr(0, gap), order);
  if (gap != std::string::npos) whole += 'T' + iso_time(text.substr(gap + 1));
  if (const std::optional<base::UtcSecond> moment = base::parse_with_offset(whole)) return {*moment, true};
  if (const std::optional<base::UtcSecond> shown = base::parse_utc(whole))
    return {*shown, false, gap != std::string::npos};
  throw std::runtime_error(fmt::format("its time is {}. Write it as 2026-03-02 15:04:05.", in_quotes(cell)));
}

SaleRow read_sale_row(const Sheet& sheet, DateOrder order) {
  SaleRow sale{.meter = read_meter(sheet).meter,
               .tid = read_code(sheet, "tid"),
               .credit = read_credit(sheet),
               .to_sgc = read_code(sheet, "to_sgc"),
               .to_krn = read_code(sheet, "to_krn"),
               .to_ti = read_code(sheet, "to_ti"),
               .to_ken = read_code(sheet, "new_ken")};
  if (const std::string text = time_text(sheet); !text.empty()) sale.time = time_in(text, order);
  for (const char* field : {"key_change", "key_change_1", "key_change_2", "key_change_3", "key_change_4"})
    std::ranges::copy(tokens_in(sheet, field), std::back_inserter(sale.key_change));
  const std::vector<sts::Token> tokens = tokens_in(sheet, "token");
  if (tokens.size() > 1)
    throw std::runtime_error("it has several tokens. Put those of a key change in a column key_change.");
  if (!tokens.empty()) sale.token = tokens.front();
  return sale;
}

}  // namespace documents::lists
