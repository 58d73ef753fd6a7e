#pragma once

#include "base/bytes.h"

namespace base {

/// Returns bytes from OpenSSL's generator, which are fit for keys.
Bytes random_bytes(std::size_t size);

Bytes sha1(ByteView data);
Bytes sha256(ByteView data);
Bytes sha384(ByteView data);

/// The RSA operation on big-endian numbers. The result is as long as the modulus, which must not be zero.
Bytes power_modulo(ByteView number, ByteView exponent, ByteView modulus);

/// Compares in a time that does not depend on where `a` and `b` differ.
bool equal_in_constant_time(ByteView a, ByteView b);

}  // namespace base
