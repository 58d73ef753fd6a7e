#include "emulator/crypto/asymmetric.h"

#include <array>

#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/evp.h>

#include "base/crypto.h"
#include "emulator/crypto/openssl.h"
#include "sts/keyfile/key_records.h"

namespace emulator {
namespace {

using sts::kPointBytes;

constexpr std::size_t kFieldBytes = 48;

Owned<BIGNUM> to_number(base::ByteView bytes) {
  return own(BN_bin2bn(bytes.data(), static_cast<int>(bytes.size()), nullptr), BN_clear_free);
}

Secret to_bytes(const BIGNUM* number, std::size_t size) {
  Secret bytes(size);
  check_openssl(BN_bn2binpad(number, bytes.data(), static_cast<int>(size)), "write a number");
  return bytes;
}

Secret part_of(const EVP_PKEY* key, const char* name, std::size_t size) {
  BIGNUM* number = nullptr;
  check_openssl(EVP_PKEY_get_bn_param(key, name, &number), "read a key");
  return to_bytes(own(number, BN_clear_free).get(), size);
}

Owned<EVP_PKEY_CTX> context_for(const char* algorithm) {
  return own(EVP_PKEY_CTX_new_from_name(nullptr, algorithm, nullptr), EVP_PKEY_CTX_free);
}

Owned<EVP_PKEY_CTX> context_for(const Owned<EVP_PKEY>& key) {
  return own(EVP_PKEY_CTX_new_from_pkey(nullptr, key.get(), nullptr), EVP_PKEY_CTX_free);
}

/// Null if OpenSSL finds that this half of a key is not valid.
Owned<EVP_PKEY> import_key(const OSSL_PARAM& half) {
  std::string curve = "P-384";
  std::array parameters{OSSL_PARAM_construct_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, curve.data(), 0), half,
                        OSSL_PARAM_construct_end()};
  const auto context = context_for("EC");
  check_openssl(EVP_PKEY_fromdata_init(context.get()), "take a key");
  EVP_PKEY* key = nullptr;
  EVP_PKEY_fromdata(context.get(), &key, EVP_PKEY_KEYPAIR, parameters.data());
  return {key, EVP_PKEY_free};
}

Owned<EVP_PKEY> import_public(base::ByteView point) {
  if (point.size() != kPointBytes || point.front() != POINT_CONVERSION_UNCOMPRESSED)
    return {nullptr, EVP_PKEY_free};
  base::Bytes bytes(point.begin(), point.end());
  return import_key(OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_PUB_KEY, bytes.data(), bytes.size()));
}

Owned<EVP_PKEY> import_private(const Secret& private_key) {
  Secret native(kFieldBytes);
  check_openssl(BN_bn2nativepad(to_number(private_key).get(), native.data(), kFieldBytes), "take a key");
  return own(
      import_key(OSSL_PARAM_construct_BN(OSSL_PKEY_PARAM_PRIV_KEY, native.data(), native.size())).release(),
      EVP_PKEY_free);
}

}  // namespace

Secret new_private_key() {
  return part_of(own(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-384"), EVP_PKEY_free).get(),
                 OSSL_PKEY_PARAM_PRIV_KEY, kFieldBytes);
}

base::Bytes public_point(const Secret& private_key) {
  const auto curve = own(EC_GROUP_new_by_curve_name(NID_secp384r1), EC_GROUP_free);
  const auto point = own(EC_POINT_new(curve.get()), EC_POINT_free);
  base::Bytes bytes(kPointBytes);
  check_openssl(
      EC_POINT_mul(curve.get(), point.get(), to_number(private_key).get(), nullptr, nullptr, nullptr) > 0 &&
          EC_POINT_point2oct(curve.get(), point.get(), POINT_CONVERSION_UNCOMPRESSED, bytes.data(),
                             bytes.size(), nullptr) == bytes.size(),
      "compute a public key");
  return bytes;
}

bool is_on_curve(base::ByteView point) {
  const auto key = import_public(point);
  return key && EVP_PKEY_public_check(context_for(key).get()) > 0;
}

Secret ecdh(const Secret& private_key, base::ByteView point) {
  const auto peer = import_public(point);
  const auto context = context_for(import_private(private_key));
  Secret shared(kFieldBytes);
  std::size_t size = shared.size();
  check_openssl(peer && EVP_PKEY_derive_init(context.get()) > 0 &&
                    EVP_PKEY_derive_set_peer(context.get(), peer.get()) > 0 &&
                    EVP_PKEY_derive(context.get(), shared.data(), &size) > 0,
                "agree a key with this point");
  return shared;
}

base::Bytes ecdsa_sign(const Secret& private_key, base::ByteView message) {
  const auto context = context_for(import_private(private_key));
  const base::Bytes hash = base::sha384(message);
  std::array<std::uint8_t, 128> der{};
  std::size_t size = der.size();
  check_openssl(EVP_PKEY_sign_init(context.get()) > 0 &&
                    EVP_PKEY_sign(context.get(), der.data(), &size, hash.data(), hash.size()) > 0,
                "sign");
  const std::uint8_t* reading = der.data();
  const auto pair = own(d2i_ECDSA_SIG(nullptr, &reading, static_cast<long>(size)), ECDSA_SIG_free);
  Secret signature = to_bytes(ECDSA_SIG_get0_r(pair.get()), kFieldBytes);
  append(signature, to_bytes(ECDSA_SIG_get0_s(pair.get()), kFieldBytes));
  return {signature.begin(), signature.end()};
}

bool ecdsa_verify(base::ByteView point, base::ByteView message, base::ByteView signature) {
  const auto key = import_public(point);
  if (!key || signature.size() != 2 * kFieldBytes) return false;
  const auto pair = own(ECDSA_SIG_new(), ECDSA_SIG_free);
  check_openssl(ECDSA_SIG_set0(pair.get(), to_number(signature.first(kFieldBytes)).release(),
                               to_number(signature.last(kFieldBytes)).release()),
                "read a signature");
  std::array<std::uint8_t, 128> der{};
  std::uint8_t* writing = der.data();
  const int size = i2d_ECDSA_SIG(pair.get(), &writing);
  const auto context = context_for(key);
  const base::Bytes hash = base::sha384(message);
  return size > 0 && EVP_PKEY_verify_init(context.get()) > 0 &&
         EVP_PKEY_verify(context.get(), der.data(), size, hash.data(), hash.size()) > 0;
}

RsaKey new_rsa_key(std::size_t bits, std::uint32_t public_exponent) {
  const std::array parameters{OSSL_PARAM_construct_size_t(OSSL_PKEY_PARAM_RSA_BITS, &bits),
                              OSSL_PARAM_construct_uint32(OSSL_PKEY_PARAM_RSA_E, &public_exponent),
                              OSSL_PARAM_construct_end()};
  const auto context = context_for("RSA");
  EVP_PKEY* made = nullptr;
  check_openssl(EVP_PKEY_keygen_init(context.get()) > 0 &&
                    EVP_PKEY_CTX_set_params(context.get(), parameters.data()) > 0 &&
                    EVP_PKEY_generate(context.get(), &made) > 0,
                "make an RSA key");
  const auto key = own(made, EVP_PKEY_free);
  const Secret modulus = part_of(key.get(), OSSL_PKEY_PARAM_RSA_N, bits / 8);
  return {{modulus.begin(), modulus.end()}, part_of(key.get(), OSSL_PKEY_PARAM_RSA_D, bits / 8)};
}

}  // namespace emulator
