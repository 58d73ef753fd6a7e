#pragma once

#include <cstdint>

#include "emulator/secret.h"

// The curve P-384, with private keys of 48 bytes and uncompressed points, and the making of RSA keys.

namespace emulator {

Secret new_private_key();

base::Bytes public_point(const Secret& private_key);

/// Whether the bytes are a point of the curve that can be a public key.
bool is_on_curve(base::ByteView point);

/// The x coordinate that both sides of a Diffie-Hellman exchange reach. Throws if the point is off the curve.
Secret ecdh(const Secret& private_key, base::ByteView point);

/// ECDSA with SHA-384. A signature is r and then s, 48 bytes each.
base::Bytes ecdsa_sign(const Secret& private_key, base::ByteView message);
bool ecdsa_verify(base::ByteView point, base::ByteView message, base::ByteView signature);

struct RsaKey {
  base::Bytes modulus;
  Secret private_exponent;
};

RsaKey new_rsa_key(std::size_t bits, std::uint32_t public_exponent);

}  // namespace emulator
