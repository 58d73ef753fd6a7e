#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "sts/fields.h"

namespace sts {

enum class TokenClass { kCredit = 0, kMeterTest = 1, kManagement = 2, kReserved = 3 };

/// The 66 bits that are entered into a meter: a class, and a 64-bit block that is encrypted unless the
/// class is 1 (IEC 62055-41 6.4.2). A token is money: never log one.
class Token {
 public:
  Token() = default;
  Token(TokenClass token_class, std::uint64_t block) : class_(token_class), block_(block) {}

  /// Takes exactly 20 digits. Throws Refusal, without repeating them.
  static Token parse(std::string_view digits, std::string_view argument = "tokenDec");
  /// Whether parse() would take the text.
  static bool is_well_formed(std::string_view digits);

  TokenClass token_class() const { return class_; }
  std::uint64_t block() const { return block_; }

  std::string decimal() const;  ///< 20 digits
  std::string hex() const;      ///< 17 upper-case digits

  bool operator==(const Token&) const = default;

 private:
  TokenClass class_ = TokenClass::kCredit;
  std::uint64_t block_ = 0;
};

/// A token in the clear, in the shape that all classes share (IEC 62055-41 6.2).
struct ClearToken {
  TokenClass token_class = TokenClass::kCredit;
  Subclass subclass;
  std::uint64_t data = 0;  ///< the 44 bits between the subclass and the CRC

  /// The block to encrypt, with its CRC.
  std::uint64_t seal() const;

  /// Reads a decrypted block. Empty if its CRC is wrong.
  static std::optional<ClearToken> open(TokenClass token_class, std::uint64_t block);

  bool operator==(const ClearToken&) const = default;
};

/// Currency tokens are of class 0, subclasses 4 to 7.
bool is_currency(TokenClass token_class, Subclass subclass);

/// Key change tokens are of class 2, subclasses 3, 4, 8 and 9.
bool is_key_change(TokenClass token_class, Subclass subclass);

/// The subclass of the token at this position, counted from 0, in a key change set.
Subclass key_change_subclass(std::size_t position);

/// How many tokens change the key of a meter: 4 for MISTY1, and for STA 2, or 3 if it takes a third.
int key_change_size(Ea ea, bool takes_three);

}  // namespace sts
