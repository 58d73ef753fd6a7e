#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "sts/fields.h"
#include "sts/tid.h"

namespace sts {

/// All that may be known of a vending key outside a module (STS600-8-6 Annex F).
struct KeyAttributes {
  KeyId id;                                     ///< SGC and KRN
  KeyType type = KeyType::kUnique;              ///< KTC
  Dkga dkga = Dkga::k04;                        ///< DKG
  BaseDate base_date;                           ///< BDT
  Ken ken{255};                                 ///< KEN
  base::UtcSecond active_from;                  ///< ACT
  std::optional<base::UtcSecond> issued_until;  ///< IUT
  std::int64_t cluster = 0;                     ///< CLU
  std::uint16_t subclass_bitmap = 0xFFFF;       ///< SBM
  std::optional<std::int64_t> units_left;       ///< ULM; empty for no limit
  std::optional<float> currency_left;           ///< CLM; empty for no limit
  std::string name;                             ///< SGN

  // A module adds these. They are never in a key load file.
  std::string check_value;      ///< KCV, six hex digits
  std::string slot;             ///< KSL, the name of the KMC
  bool vending_allowed = true;  ///< VND

  /// The last minute for which the key may make a token.
  base::UtcMinute last_minute() const { return base_date.last_minute(ken); }

  bool operator==(const KeyAttributes&) const = default;
};

/// Reads attributes in card format, "ACT19930101T000000Z;BDT...;", passing over unknown ones.
/// Throws Refusal, naming a card that is missing, repeated or malformed.
KeyAttributes parse_cards(std::string_view text);

/// The SGC and KRN among cards that may be unusable otherwise. Empty if they cannot be read.
std::optional<KeyId> find_key_id(std::string_view text);

/// Writes the cards in order of name. With a check value, as SM?GA gives them: the module's own cards
/// and the defaults are there. Without, as a key load file does: cards at their default are left out.
std::string to_cards(const KeyAttributes& key);

/// Whether the check value is that of a published test key, with which anyone can make tokens.
bool is_test_key(const KeyAttributes& key);

}  // namespace sts
