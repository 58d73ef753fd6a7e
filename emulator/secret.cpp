#include "emulator/secret.h"

#include <cstring>

#include <openssl/rand.h>

#include "base/text.h"
#include "emulator/crypto/openssl.h"

namespace emulator {

void wipe(void* memory, std::size_t size) { ::explicit_bzero(memory, size); }

Secret to_secret(std::uint64_t number, std::size_t size) {
  Secret secret(size);
  for (std::size_t at = size; at-- > 0; number >>= 8) secret[at] = static_cast<std::uint8_t>(number);
  return secret;
}

Secret random_secret(std::size_t size) {
  Secret secret(size);
  check_openssl(RAND_priv_bytes(secret.data(), static_cast<int>(size)), "make a key");
  return secret;
}

std::optional<Secret> secret_from_hex(std::string_view digits) {
  Secret secret;
  bool starts_byte = true;
  for (const char& c : digits) {
    if (c == '-' || base::trim({&c, 1}).empty()) continue;
    const auto nibble = base::parse_number<std::uint8_t>({&c, 1}, 16);
    if (!nibble) return std::nullopt;
    if (starts_byte) secret.push_back(0);
    secret.back() = static_cast<std::uint8_t>(secret.back() << 4 | *nibble);
    starts_byte = !starts_byte;
  }
  if (!starts_byte) return std::nullopt;
  return secret;
}

}  // namespace emulator
