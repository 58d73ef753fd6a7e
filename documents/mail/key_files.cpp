#include "documents/mail/key_files.h"

#include <algorithm>
#include <array>
#include <set>

#include "documents/mail/search.h"
#include "sts/refusal.h"

namespace documents {
namespace {

using sts::Fault;
using sts::Refusal;

void expect_one(std::size_t found, std::string_view what, const sts::RecordType& type) {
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

sts::KeyLoadFile find_key_load_file(std::string_view mail) {
  const std::vector<std::string> records =
      find_file_of_records(mail, sts::kLoadResponseRecord, sts::kWrappedKeyRecord);
  sts::KeyLoadFile file{sts::LoadResponse::parse(records.front())};
  std::set<sts::KeyId> ids;
  std::set<base::Bytes> nonces;
  for (std::size_t at = 1; at < records.size(); ++at) {
    const auto refuse = [&](const std::string& fault) {
      throw Refusal(Fault::kParamRange, "Record {} of the file: {} Ask the KMC for another file.", at + 1,
                    fault);
    };
    sts::WrappedKey key;
    try {
      key = sts::WrappedKey::parse(records[at]);
      file.keys.push_back({records[at], key.attributes()});
    } catch (const Refusal& refusal) {
      file.skipped.push_back({records[at], at + 1, sts::find_key_id(key.cards), refusal.what()});
      continue;
    }
    const sts::KeyId id = file.keys.back().attributes.id;
    if (!ids.insert(id).second) refuse(fmt::format("Key {} comes twice.", to_string(id)));
    if (!nonces.insert(key.nonce).second) refuse("Its nonce comes twice.");
  }
  return file;
}

std::vector<sts::PublicKey> find_public_keys(std::string_view mail) {
  const std::vector<std::string> records = search_mail(mail, [](std::string_view text) {
    std::vector<std::string> both = records_in_text(text, sts::kSigningKeyRecord);
    std::ranges::move(records_in_text(text, sts::kAgreementKeyRecord), std::back_inserter(both));
    return both;
  });
  std::vector<sts::PublicKey> keys;
  std::ranges::transform(records, std::back_inserter(keys), sts::PublicKey::parse);
  return keys;
}

sts::PublicKey find_public_key(std::string_view mail, sts::PublicKeyId::Owner owner) {
  constexpr std::array kNames{"public key of a module", "public key of a KMC",
                              "public key of a manufacturer"};
  std::vector<sts::PublicKey> keys = find_public_keys(mail);
  std::erase_if(keys, [&](const sts::PublicKey& key) { return key.id.owner != owner; });
  expect_one(
      keys.size(), kNames.at(static_cast<std::size_t>(owner)),
      owner == sts::PublicKeyId::Owner::kManufacturer ? sts::kSigningKeyRecord : sts::kAgreementKeyRecord);
  return keys.front();
}

sts::LoadRequest find_load_request(std::string_view mail) {
  const std::vector<std::string> records = find_records(mail, sts::kLoadRequestRecord);
  expect_one(records.size(), "load request", sts::kLoadRequestRecord);
  return sts::LoadRequest::parse(records.front());
}

}  // namespace documents
