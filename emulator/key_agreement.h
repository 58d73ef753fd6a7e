#pragma once

#include <optional>
#include <string_view>

#include "emulator/secret.h"
#include "sts/keyfile/key_records.h"

// The mathematics of STS600-4-2 key agreement, for both sides. Callers supply the time and the random values,
// and decide whom to trust.

namespace emulator {

/// A module, a KMC or a manufacturer, as it knows itself.
struct Party {
  sts::PublicKey public_key;
  Secret private_key;

  /// Works out the point and the fingerprint of `id`. The public key is unsigned.
  static Party make(sts::PublicKeyId id, Secret private_key, base::UtcSecond expires);
};

/// Whether `issuer` signed the certificate.
bool is_signed_by(const sts::PublicKey& key, const sts::PublicKey& issuer);

/// What both sides know once they agree.
struct Agreement {
  sts::LoadRequest request;
  sts::LoadResponse response;
  Secret kek;  ///< the key encryption key
};

/// Takes the module's side: works out the request to send, and the response to expect.
Agreement begin_agreement(const Party& module, const sts::PublicKey& kmc, std::string_view hardware_id,
                          std::string_view firmware_id, base::UtcSecond stamp, const Secret& ephemeral_key);

/// Takes the KMC's side. Returns nothing unless the holder of that module's key made the request.
std::optional<Agreement> answer_agreement(const Party& kmc, const sts::PublicKey& module,
                                          const sts::LoadRequest& request);

/// The nonce has 12 bytes, and must not be used twice under one KEK.
sts::WrappedKey wrap_key(const Secret& kek, base::ByteView nonce, std::string_view cards, const Secret& key);

/// Returns nothing if the key was wrapped under another KEK, or it or its cards were changed.
std::optional<Secret> unwrap_key(const Secret& kek, const sts::WrappedKey& wrapped);

}  // namespace emulator
