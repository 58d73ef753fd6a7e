#pragma once

#include <cstdint>

#include "emulator/secret.h"

// MISTY1 (RFC 2994) on one block, under a key of 16 bytes. Its table look-ups are not constant-time.

namespace emulator {

std::uint64_t misty1_encrypt(const Secret& key, std::uint64_t block);
std::uint64_t misty1_decrypt(const Secret& key, std::uint64_t block);

}  // namespace emulator
