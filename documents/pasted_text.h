#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sts/meter_pan.h"

namespace documents {

inline constexpr std::size_t kLongestPasteBytes = 4096;
inline constexpr std::size_t kMostPastedTokens = 20;

/// What a customer has sent for a token: its digits, or a whole message with it inside.
struct PastedText {
  /// The digits of each token, in order and without repeats. Up to two of the 20 may be missing or extra.
  std::vector<std::string> tokens;
  /// The first meter's number that stands apart from the tokens.
  std::optional<sts::MeterPan> meter;
  /// Whether the text is no more than one token, in the digits 0 to 9.
  bool is_bare = false;
};

/// Finds the tokens among labels, amounts, dates and other numbers, in the digits of any script. Throws
/// Refusal, naming the argument, past either limit. The message never repeats the text.
PastedText read_pasted_text(std::string_view text, std::string_view argument);

}  // namespace documents
