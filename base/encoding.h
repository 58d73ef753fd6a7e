#pragma once

#include <string>
#include <string_view>

namespace base {

/// A saved file's bytes as text: UTF-16 (marked or not) and marked UTF-32 become UTF-8, a byte-order
/// mark is dropped, and every line ends in LF. Bytes of an 8-bit code page pass through unchanged.
/// Throws std::runtime_error for UTF-16 or UTF-32 that is cut short or malformed.
std::string decode_text(std::string_view bytes);

/// The iconv name of the wide encoding in which a file begins, or null. Unmarked UTF-16 shows in its first
/// two characters, which are ASCII in every file that we read.
const char* wide_encoding(std::string_view bytes);

/// Converts as much as it can from the front of `wide` to UTF-8, and leaves the rest there.
std::string take_utf8(std::string& wide, const char* encoding);

/// Converts text that is not UTF-8 from Windows-1252, the code page in which most spreadsheets save CSV.
std::string from_windows_unless_utf8(std::string text);

}  // namespace base
