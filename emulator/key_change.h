#pragma once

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

/// The set, under the meter's present key: 2 or 3 tokens for STA, and 4 for MISTY1.
std::vector<sts::Token> key_change_tokens(const Sta& sta, const Secret& present_key, const KeyChange& change,
                                          int token_count);

}  // namespace emulator
