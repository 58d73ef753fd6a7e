#pragma once

#include <string>
#include <string_view>

namespace base {

/// A saved file's bytes as text: UTF-16 (marked or not) and marked UTF-32 become UTF-8, a byte-order
/// mark is dropped, and every line ends in LF. Bytes of an 8-bit code page pass through unchanged.
/// Throws std::runtime_error for UTF-16 or UTF-32 that is cut short or malformed.
std::string decode_text(std::string_view bytes);

}  // namespace base
