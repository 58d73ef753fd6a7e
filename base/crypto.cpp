#include "base/crypto.h"

#include <memory>
#include <stdexcept>

#include <openssl/bn.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

namespace base {
namespace {

Bytes digest(const EVP_MD* algorithm, ByteView data) {
  Bytes hash(algorithm == nullptr ? 0 : EVP_MD_get_size(algorithm));
  if (hash.empty() || EVP_Digest(data.data(), data.size(), hash.data(), nullptr, algorithm, nullptr) != 1) {
    throw std::runtime_error("OpenSSL cannot compute a hash");
  }
  return hash;
}

}  // namespace

Bytes random_bytes(std::size_t size) {
  Bytes bytes(size);
  if (RAND_bytes(bytes.data(), static_cast<int>(size)) != 1) {
    throw std::runtime_error("OpenSSL has no random numbers");
  }
  return bytes;
}

Bytes sha1(ByteView data) { return digest(EVP_sha1(), data); }

Bytes sha256(ByteView data) {
  // Every call is authenticated by this hash, and looking the algorithm up costs more than using it.
  static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  return digest(algorithm, data);
}

Bytes sha384(ByteView data) { return digest(EVP_sha384(), data); }

Bytes power_modulo(ByteView number, ByteView exponent, ByteView modulus) {
  const auto read = [](ByteView bytes) {
    return std::unique_ptr<BIGNUM, void (*)(BIGNUM*)>(
        BN_bin2bn(bytes.data(), static_cast<int>(bytes.size()), nullptr), BN_clear_free);
  };
  const std::unique_ptr<BN_CTX, void (*)(BN_CTX*)> scratch(BN_CTX_new(), BN_CTX_free);
  const auto power = read(number);
  const auto times = read(exponent);
  const auto divisor = read(modulus);
  Bytes result(modulus.size());
  if (!scratch || !power || !times || !divisor ||
      BN_mod_exp(power.get(), power.get(), times.get(), divisor.get(), scratch.get()) != 1 ||
      BN_bn2binpad(power.get(), result.data(), static_cast<int>(result.size())) < 0) {
    throw std::runtime_error("OpenSSL cannot raise a number to a power");
  }
  return result;
}

bool equal_in_constant_time(ByteView a, ByteView b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace base
