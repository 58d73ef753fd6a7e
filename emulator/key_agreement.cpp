#include "emulator/key_agreement.h"

#include "base/crypto.h"
#include "emulator/crypto/asymmetric.h"
#include "emulator/crypto/symmetric.h"

namespace emulator {
namespace {

constexpr std::size_t kKeyBytes = 24;  // of the MAC key, the KEK and each MAC

/// LVCONCAT: the number of fields, then each after its length.
base::Bytes counted(std::initializer_list<std::string_view> fields) {
  base::Bytes bytes{static_cast<std::uint8_t>(fields.size())};
  for (const std::string_view field : fields) {
    bytes.push_back(
        sts::in_range(static_cast<std::int64_t>(field.size()), 0, 255, "The length of an identifier"));
    bytes.insert(bytes.end(), field.begin(), field.end());
  }
  return bytes;
}

/// Works out the KEK and both MACs from the two shared secrets.
Agreement agree(sts::LoadRequest request, const Secret& ephemeral_secret, const Secret& static_secret) {
  const std::string module = request.module.text();
  const std::string kmc = request.kmc.text();
  const std::string stamp = base::to_timestamp(request.stamp);
  const std::string_view point = base::as_text(request.ephemeral_point);

  // The KDF of ANSI X9.63, of which one round gives both keys.
  const Secret keys = secret_hash(Hash::kSha384, {ephemeral_secret, static_secret, base::to_big_endian(1, 4),
                                                  counted({"STS.KAA.1", module, kmc, stamp})});
  const auto mac = [&](std::initializer_list<std::string_view> fields) {
    const Secret whole = hmac(Hash::kSha384, base::ByteView(keys).first(kKeyBytes), counted(fields));
    return base::Bytes(whole.begin(), whole.begin() + kKeyBytes);
  };
  request.mac = mac({"U_2", module, kmc, point, stamp, request.hardware_id, request.firmware_id});
  return {request,
          {request.kmc, request.module, request.stamp, mac({"V2", kmc, module, stamp, point})},
          to_secret(base::ByteView(keys).last(kKeyBytes))};
}

}  // namespace

Party Party::make(sts::PublicKeyId id, Secret private_key, base::UtcSecond expires) {
  base::Bytes point = public_point(private_key);
  id.fingerprint = id.fingerprint_for(point);
  return {{std::move(id), std::move(point), expires}, std::move(private_key)};
}

bool is_signed_by(const sts::PublicKey& key, const sts::PublicKey& issuer) {
  return key.issuer == issuer.id.text() &&
         ecdsa_verify(issuer.point, base::as_bytes(key.signed_text()), key.signature);
}

Agreement begin_agreement(const Party& module, const sts::PublicKey& kmc, std::string_view hardware_id,
                          std::string_view firmware_id, base::UtcSecond stamp, const Secret& ephemeral_key) {
  return agree({module.public_key.id, kmc.id, stamp, std::string(hardware_id), std::string(firmware_id),
                public_point(ephemeral_key)},
               ecdh(ephemeral_key, kmc.point), ecdh(module.private_key, kmc.point));
}

std::optional<Agreement> answer_agreement(const Party& kmc, const sts::PublicKey& module,
                                          const sts::LoadRequest& request) {
  if (!is_on_curve(request.ephemeral_point)) return std::nullopt;
  Agreement agreement =
      agree(request, ecdh(kmc.private_key, request.ephemeral_point), ecdh(kmc.private_key, module.point));
  if (!base::equal_in_constant_time(agreement.request.mac, request.mac)) return std::nullopt;
  return agreement;
}

sts::WrappedKey wrap_key(const Secret& kek, base::ByteView nonce, std::string_view cards, const Secret& key) {
  return {{nonce.begin(), nonce.end()}, std::string(cards), ccm_seal(kek, nonce, cards, key)};
}

std::optional<Secret> unwrap_key(const Secret& kek, const sts::WrappedKey& wrapped) {
  return ccm_open(kek, wrapped.nonce, wrapped.cards, wrapped.protected_key);
}

}  // namespace emulator
