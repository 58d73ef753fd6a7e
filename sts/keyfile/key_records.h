#pragma once

#include <string>
#include <string_view>

#include "base/bytes.h"
#include "base/utc.h"
#include "sts/key_attributes.h"

// The records of key agreement (STS600-4-2 clause 7) as values. None holds a secret. parse() takes one
// clean record, and text() gives it back. No signature or MAC is checked here: that takes a key.

namespace sts {

/// An uncompressed point of the curve P-384.
inline constexpr std::size_t kPointBytes = 97;

/// Names the public key of a module, a key management centre (KMC) or a manufacturer of modules.
struct PublicKeyId {
  enum class Owner { kModule, kKmc, kManufacturer };

  Owner owner = Owner::kModule;
  std::string maker;  ///< the manufacturer, or a KMC's software
  std::string name;   ///< a module's serial number; a KMC's name, which also names its slot in a module
  base::UtcSecond generated;
  std::string fingerprint;  ///< 16 hex digits

  static PublicKeyId parse(std::string_view text);
  std::string text() const;

  /// The fingerprint that binds the other fields to this point.
  std::string fingerprint_for(base::ByteView point) const;

  bool operator==(const PublicKeyId&) const = default;
};

/// PK.ECDSA.1 for a manufacturer, and PK.ECDH.1 for the others. parse() checks the fingerprint.
struct PublicKey {
  PublicKeyId id;
  base::Bytes point;
  base::UtcSecond expires;
  std::string issuer;     ///< the text of a PublicKeyId; empty if unsigned, as a KMC's key is
  base::Bytes signature;  ///< over signed_text()

  static PublicKey parse(std::string_view record);
  std::string text() const;
  std::string signed_text() const;

  bool operator==(const PublicKey&) const = default;
};

/// VKLOAD.REQ.1: a module asks a KMC for keys.
struct LoadRequest {
  PublicKeyId module;
  PublicKeyId kmc;
  base::UtcSecond stamp;  ///< TVP, by the module's clock
  std::string hardware_id;
  std::string firmware_id;
  base::Bytes ephemeral_point;
  base::Bytes mac;

  static LoadRequest parse(std::string_view record);
  std::string text() const;
};

/// VKLOAD.RESP.1: the KMC's answer, which heads a key load file.
struct LoadResponse {
  PublicKeyId kmc;
  PublicKeyId module;
  base::UtcSecond stamp;  ///< this repeats the request's stamp
  base::Bytes mac;

  static LoadResponse parse(std::string_view record);
  std::string text() const;
};

/// KEY.1: a vending key, encrypted for one module.
struct WrappedKey {
  base::Bytes nonce;
  std::string cards;
  base::Bytes protected_key;

  static WrappedKey parse(std::string_view record);
  std::string text() const;

  /// Reads the cards, and checks that the key is of the length that its DKGA needs.
  KeyAttributes attributes() const;
};

}  // namespace sts
