#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "sts/token.h"

// Both APIs give each token twice, in 17 hex digits and in 20 decimal ones.

namespace hsm {

inline constexpr std::size_t kTokenHexDigits = 17;
inline constexpr std::size_t kTokenDecimalDigits = 20;

/// Returns nothing unless both forms spell one token of this class.
std::optional<sts::Token> read_token(std::string_view hex, std::string_view decimal,
                                     sts::TokenClass token_class);

/// Reads `count` key change tokens, which each form runs together, and checks them as read_token() does.
std::optional<std::vector<sts::Token>> read_key_change_tokens(std::string_view hex, std::string_view decimal,
                                                              std::size_t count);

}  // namespace hsm
