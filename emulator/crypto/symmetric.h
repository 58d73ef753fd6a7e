#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "emulator/secret.h"

// The symmetric algorithms that OpenSSL provides. Each is looked up once, and safe from any thread.

namespace emulator {

/// Single DES on one block. The key's parity bits are ignored.
std::uint64_t des_encrypt(std::uint64_t key, std::uint64_t block);
std::uint64_t des_decrypt(std::uint64_t key, std::uint64_t block);

enum class Hash { kSha256, kSha384 };

/// The hash of the parts, one after another.
Secret secret_hash(Hash hash, std::initializer_list<base::ByteView> parts);

Secret hmac(Hash hash, base::ByteView key, base::ByteView message);

/// A 256-bit key from a passphrase, by scrypt with N = 32768, r = 8 and p = 1.
Secret stretch_passphrase(std::string_view passphrase, base::ByteView salt);

inline constexpr std::size_t kCcmNonceBytes = 12;
inline constexpr std::size_t kCcmTagBytes = 16;

/// AES-CCM under a key of 192 or 256 bits. The tag follows the ciphertext, and covers `label` too.
base::Bytes ccm_seal(const Secret& key, base::ByteView nonce, std::string_view label, const Secret& plain);

/// Decrypts what ccm_seal() made. Returns nothing if the tag is wrong.
std::optional<Secret> ccm_open(const Secret& key, base::ByteView nonce, std::string_view label,
                               base::ByteView sealed);

}  // namespace emulator
