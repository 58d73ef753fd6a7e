#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace base {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

inline ByteView as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Writes each byte as two upper-case hex digits.
std::string to_hex(ByteView bytes);

/// Reads hex in either letter case. Returns nothing if a digit is wrong or their count is odd.
std::optional<Bytes> from_hex(std::string_view digits);

/// The number that up to eight bytes spell, most significant first.
std::uint64_t from_big_endian(ByteView bytes);

/// The low `size` bytes of a number, most significant first.
Bytes to_big_endian(std::uint64_t number, std::size_t size);

}  // namespace base
