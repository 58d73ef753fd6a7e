#include "emulator/crypto/symmetric.h"

#include <openssl/evp.h>

#include "emulator/crypto/openssl.h"

namespace emulator {
namespace {

enum Direction { kDecrypt = 0, kEncrypt = 1 };

std::uint64_t des(Direction direction, std::uint64_t key, std::uint64_t block) {
  // OpenSSL's default provider lacks single DES. Triple DES with three equal keys is the same cipher.
  static const EVP_CIPHER* const cipher = EVP_CIPHER_fetch(nullptr, "DES-EDE3-ECB", nullptr);
  Secret keys(24);
  for (std::size_t at = 0; at < keys.size(); ++at)
    keys[at] = static_cast<std::uint8_t>(key >> (56 - at % 8 * 8));
  Secret data = to_secret(block, 8);
  const auto context = own(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  check_openssl(EVP_CipherInit_ex2(context.get(), cipher, keys.data(), nullptr, direction, nullptr),
                "start DES");
  check_openssl(EVP_Cipher(context.get(), data.data(), data.data(), data.size()), "run DES");
  return base::from_big_endian(data);
}

const EVP_MD* algorithm_of(Hash hash) {
  static const EVP_MD* const sha256 = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  static const EVP_MD* const sha384 = EVP_MD_fetch(nullptr, "SHA384", nullptr);
  return hash == Hash::kSha256 ? sha256 : sha384;
}

/// A context that has taken all but the `size` bytes of text. `tag` is the one to expect, when decrypting.
Owned<EVP_CIPHER_CTX> start_ccm(Direction direction, const Secret& key, base::ByteView nonce,
                                std::string_view label, std::size_t size, std::uint8_t* tag) {
  check_openssl(nonce.size() == kCcmNonceBytes && (key.size() == 24 || key.size() == 32), "use this AES key");
  auto owned = own(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  EVP_CIPHER_CTX* context = owned.get();
  const EVP_CIPHER* cipher = key.size() == 24 ? EVP_aes_192_ccm() : EVP_aes_256_ccm();
  int taken = 0;
  check_openssl(EVP_CipherInit_ex2(context, cipher, nullptr, nullptr, direction, nullptr) > 0 &&
                    EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_IVLEN, kCcmNonceBytes, nullptr) > 0 &&
                    EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, kCcmTagBytes, tag) > 0 &&
                    EVP_CipherInit_ex2(context, nullptr, key.data(), nonce.data(), direction, nullptr) > 0 &&
                    EVP_CipherUpdate(context, nullptr, &taken, nullptr, static_cast<int>(size)) > 0 &&
                    (label.empty() || EVP_CipherUpdate(context, nullptr, &taken, base::as_bytes(label).data(),
                                                       static_cast<int>(label.size())) > 0),
                "start AES-CCM");
  return owned;
}

}  // namespace

std::uint64_t des_encrypt(std::uint64_t key, std::uint64_t block) { return des(kEncrypt, key, block); }

std::uint64_t des_decrypt(std::uint64_t key, std::uint64_t block) { return des(kDecrypt, key, block); }

Secret secret_hash(Hash hash, std::initializer_list<base::ByteView> parts) {
  const auto context = own(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  check_openssl(EVP_DigestInit_ex2(context.get(), algorithm_of(hash), nullptr), "start a hash");
  for (const base::ByteView part : parts) {
    check_openssl(EVP_DigestUpdate(context.get(), part.data(), part.size()), "compute a hash");
  }
  Secret digest(EVP_MD_get_size(algorithm_of(hash)));
  check_openssl(EVP_DigestFinal_ex(context.get(), digest.data(), nullptr), "finish a hash");
  return digest;
}

// RFC 2104. OpenSSL's own HMAC looks its hash up by name for each new key, which costs more than a vend.
Secret hmac(Hash hash, base::ByteView key, base::ByteView message) {
  constexpr std::uint8_t kInnerPad = 0x36;
  constexpr std::uint8_t kOuterPad = 0x5C;
  const std::size_t block_size = EVP_MD_get_block_size(algorithm_of(hash));
  Secret padded = key.size() > block_size ? secret_hash(hash, {key}) : to_secret(key);
  padded.resize(block_size);
  for (std::uint8_t& byte : padded) byte ^= kInnerPad;
  const Secret inner = secret_hash(hash, {padded, message});
  for (std::uint8_t& byte : padded) byte ^= kInnerPad ^ kOuterPad;
  return secret_hash(hash, {padded, inner});
}

Secret stretch_passphrase(std::string_view passphrase, base::ByteView salt) {
  constexpr std::uint64_t kMostMemoryBytes = std::uint64_t{64} << 20;
  Secret key(32);
  check_openssl(EVP_PBE_scrypt(passphrase.data(), passphrase.size(), salt.data(), salt.size(), 32768, 8, 1,
                               kMostMemoryBytes, key.data(), key.size()),
                "stretch a passphrase");
  return key;
}

base::Bytes ccm_seal(const Secret& key, base::ByteView nonce, std::string_view label, const Secret& plain) {
  const auto context = start_ccm(kEncrypt, key, nonce, label, plain.size(), nullptr);
  base::Bytes sealed(plain.size() + kCcmTagBytes);
  int size = static_cast<int>(plain.size());
  check_openssl(
      EVP_CipherUpdate(context.get(), sealed.data(), &size, plain.data(), size) > 0 &&
          EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_GET_TAG, kCcmTagBytes, &sealed[plain.size()]) > 0,
      "run AES-CCM");
  return sealed;
}

std::optional<Secret> ccm_open(const Secret& key, base::ByteView nonce, std::string_view label,
                               base::ByteView sealed) {
  if (sealed.size() <= kCcmTagBytes) return std::nullopt;
  Secret plain(sealed.size() - kCcmTagBytes);
  Secret tag = to_secret(sealed.last(kCcmTagBytes));
  const auto context = start_ccm(kDecrypt, key, nonce, label, plain.size(), tag.data());
  int size = static_cast<int>(plain.size());
  if (EVP_CipherUpdate(context.get(), plain.data(), &size, sealed.data(), size) <= 0) return std::nullopt;
  return plain;
}

}  // namespace emulator
