#include "base/crypto.h"

#include <stdexcept>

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

bool equal_in_constant_time(ByteView a, ByteView b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace base
