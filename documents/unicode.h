#pragma once

#include <string>
#include <string_view>
#include <vector>

// Text as people type it, in any script. It is UTF-8; a byte that is not becomes U+FFFD.

namespace documents {

/// Drops NULs, byte-order marks, zero-width spaces and marks of direction. Any other space becomes plain.
std::string without_unseen(std::string text);

/// Writes the digits of every script, such as Arabic and Bengali, as 0 to 9, and every dash as a hyphen.
std::string with_plain_digits(std::string text);

/// Splits a text into words in lower case, without accents: "TariffCode (m³)" has "tariff", "code" and "m3".
/// Any sign of a currency is the word "$". The signs "%" and "/" are words too.
std::vector<std::string> words_of(std::string_view text);

/// Makes a text fit to print on one line. Unlike base::printable(), it keeps the letters of every script.
std::string readable(std::string_view text);

/// Does as base::printable(), but keeps the letters of every script.
std::string escaped(std::string_view text);

/// Writes a Latin letter without its accent, or a sign such as a curly quote, in ASCII. Empty for any other.
std::string in_latin_letters(std::string_view character);

/// Puts a readable() text in quotes, cut short if it is long.
std::string in_quotes(std::string_view text);

std::string to_utf8(char32_t character);

}  // namespace documents
