#pragma once

#include <array>
#include <optional>
#include <vector>

#include "emulator/crypto/sta.h"
#include "emulator/vending_key.h"
#include "sts/token.h"

namespace emulator {

/// What a key change set tells a meter (IEC 62055-41 6.2.7 and 6.2.8).
struct KeyChange {
  Secret decoder_key;
  sts::KeyId id;  ///< a set of two tokens has no room for the SGC
  sts::KeyType type = sts::KeyType::kUnique;
  sts::Ken ken;
  sts::Ti ti;
  bool rollover = false;
};

/// The change that puts a meter on this vending key and tariff index.
KeyChange change_to(const VendingKey& key, const sts::MeterPan& pan, sts::Ti ti, sts::Ea ea, bool rollover);

/// Makes the key change set, under the meter's present key: 2 or 3 tokens for STA, and 4 for MISTY1.
std::vector<sts::Token> key_change_tokens(const Sta& sta, const Secret& present_key, const KeyChange& change,
                                          int token_count);

/// The 44 bits of each token of a set that a meter has been given so far, by position.
using KeyChangeSections = std::array<std::optional<std::uint64_t>, 4>;

/// How many tokens the sections make up, or 0 while one is missing.
int complete_set_size(const KeyChangeSections& sections, sts::Ea ea);

/// Whether a complete set has zeros where the standard reserves bits.
bool is_well_formed(const KeyChangeSections& sections, sts::Ea ea);

/// Reads a complete set. Throws sts::Refusal if its SGC, KRN or TI is out of range.
KeyChange read_key_change(const KeyChangeSections& sections, sts::Ea ea);

}  // namespace emulator
