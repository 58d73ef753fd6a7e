#pragma once

#include <optional>

#include "emulator/crypto/sta.h"
#include "emulator/secret.h"
#include "sts/token.h"

// Tokens under a decoder key, whose length tells the algorithm: 8 bytes for STA and 16 for MISTY1.

namespace emulator {

sts::Token encrypt_token(const Sta& sta, const Secret& decoder_key, const sts::ClearToken& token);

/// Returns nothing if the CRC is wrong. A token of class 1 is read as it stands.
std::optional<sts::ClearToken> decrypt_token(const Sta& sta, const Secret& decoder_key,
                                             const sts::Token& token);

}  // namespace emulator
