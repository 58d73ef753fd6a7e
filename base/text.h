#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace base {

/// Whether the text is one or more of 0-9 and nothing else.
bool is_digits(std::string_view text);

/// Whether every character is in the range 0x20 to 0x7E.
bool is_printable_ascii(std::string_view text);

bool is_utf8(std::string_view text);

/// Drops the ASCII white space at both ends.
std::string_view trim(std::string_view text);

/// Keeps empty parts, so there is always one more part than separators.
std::vector<std::string_view> split(std::string_view text, char separator);

std::string join(const std::vector<std::string>& parts, std::string_view separator);

std::string replace_all(std::string text, std::string_view from, std::string_view to);

std::string to_upper(std::string_view text);
std::string to_lower(std::string_view text);

/// Drops the spaces and dashes with which people group the digits of a token or a meter number.
std::string without_grouping(std::string_view digits);

/// Writes "12345678" as "1234 5678".
std::string in_groups_of_four(std::string_view digits);

/// Text from outside as printable ASCII: any other byte is written \xNN.
std::string printable(std::string_view text);

/// Text from outside, made fit for a message: printable, in quotes, and cut short if it is long.
std::string quote(std::string_view text);

/// Reads the whole text as a number. Returns nothing if it holds anything else, or the number does not fit.
template <class Integer>
std::optional<Integer> parse_number(std::string_view text, int radix = 10) {
  Integer number{};
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.begin(), end, number, radix);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

}  // namespace base
