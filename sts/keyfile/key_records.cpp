#include "sts/keyfile/key_records.h"

#include <array>

#include "base/crypto.h"
#include "base/text.h"
#include "sts/keyfile/record.h"
#include "sts/refusal.h"

namespace sts {
namespace {

using base::to_hex, base::to_timestamp;
using Owner = PublicKeyId::Owner;

constexpr std::size_t kFingerprintBytes = 8;
constexpr std::size_t kMacBytes = 24;
constexpr std::size_t kSignatureBytes = 96;
constexpr std::size_t kNonceBytes = 12;
constexpr std::size_t kTagBytes = 16;
constexpr std::size_t kLongestIdentifier = 255;  // key agreement gives each field a one-byte length

// In the order of Owner.
constexpr std::array<RecordType, 3> kIdTypes{
    {{"SMID.1", 4, kIdSeparator}, {"KMCID.1", 4, kIdSeparator}, {"SMMAN.1", 4, kIdSeparator}}};

const RecordType& id_type(Owner owner) { return kIdTypes.at(static_cast<std::size_t>(owner)); }

const RecordType& key_type(Owner owner) {
  return owner == Owner::kManufacturer ? kSigningKeyRecord : kAgreementKeyRecord;
}

/// Reads a record's fields in order. Only the spelling that text() writes is taken, since MACs cover it.
class Fields {
 public:
  Fields(const RecordType& type, std::string_view record)
      : type_(type.name), fields_(split_record(type, record)) {}

  std::string text() { return std::string(fields_.at(next_++)); }

  std::string identifier(std::string_view name) {
    std::string value = text();
    if (value.empty() || value.size() > kLongestIdentifier) throw malformed(name, "1 to 255 characters");
    return value;
  }

  PublicKeyId id(std::string_view name, Owner owner) {
    PublicKeyId value = PublicKeyId::parse(identifier(name));
    if (value.owner != owner) throw malformed(name, fmt::format("a {}", id_type(owner).name));
    return value;
  }

  base::UtcSecond time(std::string_view name) {
    const auto value = base::parse_timestamp(text());
    if (!value) throw malformed(name, "a time such as 20260302T120000Z");
    return *value;
  }

  base::Bytes octets(std::string_view name, std::optional<std::size_t> size = std::nullopt) {
    const std::string digits = text();
    const auto value = base::from_hex(digits);
    if (!value || to_hex(*value) != digits) throw malformed(name, "upper-case hex");
    if (size && value->size() != *size) throw malformed(name, fmt::format("{} hex digits", 2 * *size));
    return *value;
  }

 private:
  Refusal malformed(std::string_view name, std::string_view wanted) const {
    return {Fault::kParamRange,
            "The {} of the {} record is {}; it must be {}.",
            name,
            type_,
            base::quote(fields_.at(next_ - 1)),
            wanted};
  }

  std::string_view type_;
  std::vector<std::string_view> fields_;
  std::size_t next_ = 0;
};

}  // namespace

PublicKeyId PublicKeyId::parse(std::string_view text) {
  for (const Owner owner : {Owner::kModule, Owner::kKmc, Owner::kManufacturer}) {
    if (!text.starts_with(id_type(owner).name)) continue;
    Fields fields(id_type(owner), text);
    return {owner, fields.identifier("manufacturer"), fields.identifier("name"), fields.time("date"),
            to_hex(fields.octets("fingerprint", kFingerprintBytes))};
  }
  throw Refusal(Fault::kParamRange, "{} does not name the key of a module, a KMC or a manufacturer.",
                base::quote(text));
}

std::string PublicKeyId::text() const {
  return make_record(id_type(owner), {maker, name, to_timestamp(generated), fingerprint});
}

std::string PublicKeyId::fingerprint_for(base::ByteView point) const {
  const std::string covered =
      join_fields(id_type(owner), {maker, name, to_timestamp(generated), to_hex(point)});
  return to_hex(base::sha384(base::as_bytes(covered))).substr(0, 2 * kFingerprintBytes);
}

PublicKey PublicKey::parse(std::string_view record) {
  const RecordType& type =
      record.starts_with(kSigningKeyRecord.name) ? kSigningKeyRecord : kAgreementKeyRecord;
  Fields fields(type, record);
  PublicKey key{PublicKeyId::parse(fields.identifier("subject")), fields.octets("key", kPointBytes),
                fields.time("expiry"), fields.text()};
  key.signature = fields.octets("signature", key.issuer.empty() ? 0 : kSignatureBytes);
  if (key_type(key.id.owner).name != type.name) {
    throw Refusal(Fault::kParamRange, "A {} record cannot hold the key of a {}.", type.name,
                  id_type(key.id.owner).name);
  }
  if (key.id.fingerprint != key.id.fingerprint_for(key.point)) {
    throw Refusal(Fault::kParamRange,
                  "The public key of {} does not match its fingerprint. Get a fresh copy.",
                  base::quote(key.id.name));
  }
  return key;
}

std::string PublicKey::text() const {
  return make_record(key_type(id.owner),
                     {id.text(), to_hex(point), to_timestamp(expires), issuer, to_hex(signature)});
}

std::string PublicKey::signed_text() const {
  return join_fields(key_type(id.owner), {id.text(), to_hex(point), to_timestamp(expires)});
}

LoadRequest LoadRequest::parse(std::string_view record) {
  Fields fields(kLoadRequestRecord, record);
  return {fields.id("module", Owner::kModule), fields.id("KMC", Owner::kKmc),
          fields.time("time stamp"),           fields.identifier("hardware id"),
          fields.identifier("firmware id"),    fields.octets("key", kPointBytes),
          fields.octets("MAC", kMacBytes)};
}

std::string LoadRequest::text() const {
  return make_record(kLoadRequestRecord, {module.text(), kmc.text(), to_timestamp(stamp), hardware_id,
                                          firmware_id, to_hex(ephemeral_point), to_hex(mac)});
}

LoadResponse LoadResponse::parse(std::string_view record) {
  Fields fields(kLoadResponseRecord, record);
  return {fields.id("KMC", Owner::kKmc), fields.id("module", Owner::kModule), fields.time("time stamp"),
          fields.octets("MAC", kMacBytes)};
}

std::string LoadResponse::text() const {
  return make_record(kLoadResponseRecord, {kmc.text(), module.text(), to_timestamp(stamp), to_hex(mac)});
}

WrappedKey WrappedKey::parse(std::string_view record) {
  Fields fields(kWrappedKeyRecord, record);
  return {fields.octets("nonce", kNonceBytes), fields.text(), fields.octets("key")};
}

std::string WrappedKey::text() const {
  return make_record(kWrappedKeyRecord, {to_hex(nonce), cards, to_hex(protected_key)});
}

KeyAttributes WrappedKey::attributes() const {
  KeyAttributes key = parse_cards(cards);
  if (!key.check_value.empty() || !key.slot.empty() || !key.vending_allowed) {
    throw Refusal(Fault::kParamRange,
                  "Key {} has KCV, KSL or VND among its attributes, which only a module sets.",
                  to_string(key.id));
  }
  if (key.name.find('~') != std::string::npos) {
    throw Refusal(Fault::kParamRange, "The name of key {} holds '~', which no module can be sent.",
                  to_string(key.id));
  }
  const std::size_t key_bytes = vending_key_bytes(key.dkga);
  if (protected_key.size() != key_bytes + kTagBytes) {
    throw Refusal(Fault::kParamRange, "Key {} is not of the {} bits that DKGA{:02} needs.", to_string(key.id),
                  8 * key_bytes, static_cast<int>(key.dkga));
  }
  return key;
}

}  // namespace sts
