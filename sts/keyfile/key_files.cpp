#include "sts/keyfile/key_files.h"

#include <algorithm>
#include <array>
#include <set>

#include "sts/keyfile/mail.h"
#include "sts/refusal.h"

namespace sts {
namespace {

void expect_one(std::size_t found, std::string_view what, const RecordType& type) {
  if (found == 0) {
    throw Refusal(Fault::kParamRange, "The text has no {} (a {} record); check that it is the right file.",
                  what, type.name);
  }
  if (found > 1) {
    throw Refusal(Fault::kParamRange, "The text has more than one {}; keep only the one that you mean.",
                  what);
  }
}

}  // namespace

std::string KeyLoadFile::Skipped::name() const {
  return key ? "key " + to_string(*key) : fmt::format("record {}", position);
}

std::string KeyLoadFile::text() const {
  std::vector<std::string> records{response.text()};
  for (const Key& key : keys) records.push_back(key.record);
  for (const Skipped& each : skipped)
    records.insert(records.begin() + static_cast<std::ptrdiff_t>(each.position - 1), each.record);
  return to_file_of_records(records);
}

KeyLoadFile find_key_load_file(std::string_view mail) {
  const std::vector<std::string> records = find_file_of_records(mail, kLoadResponseRecord, kWrappedKeyRecord);
  KeyLoadFile file{LoadResponse::parse(records.front())};
  std::set<KeyId> ids;
  std::set<base::Bytes> nonces;
  for (std::size_t at = 1; at < records.size(); ++at) {
    const auto refuse = [&](const std::string& fault) {
      throw Refusal(Fault::kParamRange, "Record {} of the file: {} Ask the KMC for another file.", at + 1,
                    fault);
    };
    WrappedKey key;
    try {
      key = WrappedKey::parse(records[at]);
      file.keys.push_back({records[at], key.attributes()});
    } catch (const Refusal& refusal) {
      file.skipped.push_back({records[at], at + 1, find_key_id(key.cards), refusal.what()});
      continue;
    }
    const KeyId id = file.keys.back().attributes.id;
    if (!ids.insert(id).second) refuse(fmt::format("Key {} comes twice.", to_string(id)));
    if (!nonces.insert(key.nonce).second) refuse("Its nonce comes twice.");
  }
  return file;
}

std::vector<PublicKey> find_public_keys(std::string_view mail) {
  const std::vector<std::string> records = search_mail(mail, [](std::string_view text) {
    std::vector<std::string> both = records_in_text(text, kSigningKeyRecord);
    std::ranges::move(records_in_text(text, kAgreementKeyRecord), std::back_inserter(both));
    return both;
  });
  std::vector<PublicKey> keys;
  std::ranges::transform(records, std::back_inserter(keys), PublicKey::parse);
  return keys;
}

PublicKey find_public_key(std::string_view mail, PublicKeyId::Owner owner) {
  constexpr std::array kNames{"public key of a module", "public key of a KMC",
                              "public key of a manufacturer"};
  std::vector<PublicKey> keys = find_public_keys(mail);
  std::erase_if(keys, [&](const PublicKey& key) { return key.id.owner != owner; });
  expect_one(keys.size(), kNames.at(static_cast<std::size_t>(owner)),
             owner == PublicKeyId::Owner::kManufacturer ? kSigningKeyRecord : kAgreementKeyRecord);
  return keys.front();
}

LoadRequest find_load_request(std::string_view mail) {
  const std::vector<std::string> records = find_records(mail, kLoadRequestRecord);
  expect_one(records.size(), "load request", kLoadRequestRecord);
  return LoadRequest::parse(records.front());
}

}  // namespace sts
