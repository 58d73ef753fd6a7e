#pragma once

#include "base/bytes.h"

namespace base {

/// From OpenSSL's generator; fit for keys.
Bytes random_bytes(std::size_t size);

Bytes sha1(ByteView data);
Bytes sha256(ByteView data);
Bytes sha384(ByteView data);

/// The RSA operation on big-endian numbers. The result is as long as the modulus, which must not be zero.
Bytes power_modulo(ByteView number, ByteView exponent, ByteView modulus);

/// Takes the same time wherever the two differ.
bool equal_in_constant_time(ByteView a, ByteView b);

}  // namespace base
