#pragma once

#include <cstdint>
#include <string>

#include "emulator/secret.h"

// DES keys as STS04A uses them: of single length, 8 bytes, or of double length, 16.

namespace emulator::sts04a {

inline constexpr std::size_t kHalfBytes = 8;

bool has_odd_parity(const Secret& key);
bool has_even_parity(const Secret& key);

/// Whether a single-length key is among the 4 weak, 12 semi-weak and 48 possibly weak ones.
bool is_weak(const Secret& key);

/// Single DES, or two-key triple DES, by the length of the key.
std::uint64_t encipher(const Secret& key, std::uint64_t block);
std::uint64_t decipher(const Secret& key, std::uint64_t block);

/// The key with `vector` xored into each half (6.1.1.3).
Secret variant_of(Secret key, std::uint64_t vector);

/// The first 32 bits of the MAC of ANSI X9.9, or of X9.19 under a double-length key, padded with zeros.
std::uint32_t authentication_code(const Secret& key, base::ByteView message);

/// The six hex digits of a block that a module shows, and ten zeros for the rest.
std::string shown_digits(std::uint64_t block);

inline std::string check_digits(const Secret& key) { return shown_digits(encipher(key, 0)); }

}  // namespace emulator::sts04a
