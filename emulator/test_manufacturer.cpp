#include "emulator/test_manufacturer.h"

#include <fmt/core.h>

#include "base/crypto.h"
#include "base/text.h"
#include "emulator/crypto/asymmetric.h"
#include "emulator/crypto/symmetric.h"

namespace emulator {
namespace {

constexpr const char* kMaker = "stsvend";

/// The private half of sts::test_licence_modulus(). It is public on purpose, as the test keys are.
constexpr std::string_view kLicenceSigningExponent =
    "00B0F30501A6F4015DA8760DAED4F9E8002130343468F1A63BB2AB6C41EE75BB51FC7166A016BA4124244EF15D193CB7"
    "126A09052A1425CD41F5D2A8DC091D906C9A792C1DB0DEB404535ECF7DC0195A3A68E15FB37372BD26DAF2CD8F6C2115"
    "6944ACD89287CA3D170442014C26487AFCA80D0CA8603665EC927B2AE19B91778505D09962A56F7FC96B153851614F39"
    "AD452562C587AC9E78576BEE68C4E3FF9FB36B1F92357F482884250353A07E86E9FAF1871C26C0EB4A300D282BC33ADD"
    "77D419720E0B4EB6846426E789FA820BC14F5EC2E9A78C111CFEFA0CCA5DE3448F1FCDFEF8DDD5197F0C3E42763CD98A"
    "1C68116E665B783895A0B5C14899C3E1";

/// The latest TIMESTAMP that the STS examples use.
base::UtcSecond far_future() { return *base::parse_timestamp("99991231T115959Z"); }

const Party& manufacturer() {
  static const Party party =
      Party::make({sts::PublicKeyId::Owner::kManufacturer, kMaker, "A", base::new_year(2024)},
                  secret_hash(Hash::kSha384, {base::as_bytes("stsvend test manufacturer")}), far_future());
  return party;
}

sts::PublicKey certified(sts::PublicKey key) {
  key.issuer = manufacturer().public_key.id.text();
  key.signature = ecdsa_sign(manufacturer().private_key, base::as_bytes(key.signed_text()));
  return key;
}

}  // namespace

sts::PublicKey test_manufacturer_key() { return certified(manufacturer().public_key); }

Party manufacture_module(base::UtcSecond now) {
  const std::string serial =
      std::to_string(90'000'000 + base::from_big_endian(base::random_bytes(7)) % 10'000'000);
  Party module =
      Party::make({sts::PublicKeyId::Owner::kModule, kMaker, serial, now}, new_private_key(), far_future());
  module.public_key = certified(module.public_key);
  return module;
}

base::Bytes sign_licence(const sts::LicenceTerms& terms) {
  if (terms.module_id.size() != 8 || !base::is_digits(terms.module_id)) {
    throw std::invalid_argument(fmt::format("{} is not a module's serial number, which has eight digits",
                                            base::quote(terms.module_id)));
  }
  sts::in_range(terms.transactions, 0, 9'999'999'999, "The number of transactions");
  const RsaKey signer = new_rsa_key(1024, sts::kLicenceExponent);
  const std::string last_day = base::to_timestamp(terms.load_before - std::chrono::seconds(1)).substr(0, 8);
  const base::Bytes certificate =
      *base::from_hex(fmt::format("{}{}{:08X}{}", base::to_hex(base::as_bytes("PKC1")), last_day,
                                  sts::kLicenceExponent, base::to_hex(signer.modulus)));
  const std::string instruction =
      fmt::format("INTX{}{:08X}{:010}{}", terms.module_id, terms.nonce, terms.transactions,
                  terms.expires ? base::to_timestamp(*terms.expires) : "");

  const auto sign = [](base::ByteView message, const RsaKey& key) {
    return base::power_modulo(sts::licence_block(message, key.modulus.size()), key.private_exponent,
                              key.modulus);
  };
  base::Bytes licence =
      sign(certificate, {sts::test_licence_modulus(), *secret_from_hex(kLicenceSigningExponent)});
  const base::Bytes signed_instruction = sign(base::as_bytes(instruction), signer);
  licence.insert(licence.end(), signed_instruction.begin(), signed_instruction.end());
  return licence;
}

}  // namespace emulator
