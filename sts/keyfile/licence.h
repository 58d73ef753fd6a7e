#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/bytes.h"
#include "base/utc.h"

// A transaction licence is a PKC1 certificate and an INTX instruction, the argument of SM?CI. Each is an RSA
// signature that holds its message, so only the manufacturer's public key can read what a licence says.

namespace sts {

inline constexpr std::size_t kLicenceCertificateBytes = 256;
inline constexpr std::size_t kShortestLicenceBytes = kLicenceCertificateBytes + 128;
inline constexpr std::size_t kLongestLicenceBytes = kLicenceCertificateBytes + 208;

inline bool has_licence_length(base::ByteView bytes) {
  return bytes.size() >= kShortestLicenceBytes && bytes.size() <= kLongestLicenceBytes;
}

std::string to_licence_text(base::ByteView licence);

struct LicenceTerms {
  std::string module_id;                   ///< eight digits
  std::uint32_t nonce = 0;                 ///< must be above the last one that the module took
  std::int64_t transactions = 0;           ///< how many the licence adds
  std::optional<base::UtcSecond> expires;  ///< vending stops after it; empty for never
  base::UtcSecond load_before;             ///< the end of the certificate's last day

  bool operator==(const LicenceTerms&) const = default;
};

/// The terms of a licence from the test manufacturer, which emulators trust. Empty if it is damaged, or from
/// another manufacturer: offer that one to each module, and all but its own answer with status 33.
std::optional<LicenceTerms> read_licence(base::ByteView licence);

/// The test manufacturer's RSA key for certificates.
const base::Bytes& test_licence_modulus();
inline constexpr std::uint32_t kLicenceExponent = 65537;

/// What is signed: padding, the message and its hash, in `size` bytes (ISO 9796-2).
base::Bytes licence_block(base::ByteView message, std::size_t size);

}  // namespace sts
