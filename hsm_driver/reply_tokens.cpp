#include "hsm_driver/reply_tokens.h"

#include "sts/refusal.h"

namespace hsm {

std::optional<sts::Token> read_token(std::string_view hex, std::string_view decimal,
                                     sts::TokenClass token_class) {
  try {
    const sts::Token token = sts::Token::parse(decimal);
    if (token.token_class() != token_class || token.hex() != hex) return std::nullopt;
    return token;
  } catch (const sts::Refusal&) {
    return std::nullopt;
  }
}

std::optional<std::vector<sts::Token>> read_key_change_tokens(std::string_view hex, std::string_view decimal,
                                                              std::size_t count) {
  if (hex.size() != count * kTokenHexDigits || decimal.size() != count * kTokenDecimalDigits)
    return std::nullopt;
  std::vector<sts::Token> tokens;
  for (std::size_t at = 0; at < count; ++at) {
    const auto token = read_token(hex.substr(at * kTokenHexDigits, kTokenHexDigits),
                                  decimal.substr(at * kTokenDecimalDigits, kTokenDecimalDigits),
                                  sts::TokenClass::kManagement);
    if (!token) return std::nullopt;
    tokens.push_back(*token);
  }
  return tokens;
}

}  // namespace hsm
