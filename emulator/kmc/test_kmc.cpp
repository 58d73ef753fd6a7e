#include "emulator/kmc/test_kmc.h"

#include <algorithm>
#include <limits>

#include "base/crypto.h"
#include "base/text.h"
#include "documents/mail/search.h"
#include "emulator/crypto/asymmetric.h"
#include "emulator/crypto/symmetric.h"
#include "emulator/test_manufacturer.h"
#include "sts/keyfile/record.h"
#include "sts/refusal.h"

namespace emulator {
namespace {

using Owner = sts::PublicKeyId::Owner;

constexpr std::chrono::days kOldestRequest(30);
constexpr std::chrono::days kFastestClock(3);

template <class... Args>
void require(bool condition, fmt::format_string<Args...> message, Args&&... args) {
  if (!condition) throw sts::Refusal(sts::Fault::kParamRange, message, std::forward<Args>(args)...);
}

bool is_kmc_name(std::string_view name) {
  const auto fits = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.'; };
  return !name.empty() && name.size() <= 40 && std::ranges::all_of(name, fits);
}

std::string module_name(const sts::PublicKeyId& id) { return id.maker + ':' + id.name; }

}  // namespace

TestKmc::TestKmc(const std::filesystem::path& folder) : store_(folder, "kmc", "", "") {}

TestKmc TestKmc::create(const std::filesystem::path& folder, const std::string& name, base::UtcSecond now,
                        base::UtcSecond expires) {
  require(is_kmc_name(name), "{} cannot name a KMC; use 1 to 40 letters, digits, '-', '_' or '.'.",
          base::quote(name));
  TestKmc kmc(folder);
  require(!kmc.store_.load(), "{} holds a KMC already; choose another folder.", folder.string());
  kmc.identity_ = Party::make({Owner::kKmc, "stsvend-test-kmc", name, now}, new_private_key(), expires);
  base::write_file(folder / "kmc.pubkey", sts::to_email_form(kmc.public_key().text()),
                   base::Readers::kEveryone);
  kmc.save();
  return kmc;
}

TestKmc TestKmc::open(const std::filesystem::path& folder) {
  require(std::filesystem::exists(folder / "state"),
          "{0} holds no KMC; make one with `stsvend kmc init --dir {0}`.", folder.string());
  TestKmc kmc(folder);
  kmc.read(kmc.store_.load().value());
  return kmc;
}

const VendingKey& TestKmc::key(sts::KeyId id) const {
  require(keys_.contains(id), "The KMC has no key {}; make it with `stsvend kmc add-key`.", to_string(id));
  return keys_.at(id);
}

void TestKmc::trust(const sts::PublicKey& key, base::UtcSecond now) {
  const sts::PublicKeyId& id = key.id;
  require(id.owner != Owner::kKmc,
          "That is the public key of a KMC; give that of a module or its manufacturer.");
  require(is_on_curve(key.point), "The public key of {} is not a point of P-384.", id.name);
  if (id.owner == Owner::kManufacturer) {
    require(is_signed_by(key, key), "The public key of manufacturer {} does not bear its own signature.",
            id.maker);
    manufacturers_[id.text()] = key;
  } else {
    expect_certified(key, now);
    modules_[module_name(id)].key = key;
  }
  save();
}

void TestKmc::expect_certified(const sts::PublicKey& key, base::UtcSecond now) const {
  const std::string& name = key.id.name;
  require(!key.issuer.empty(), "The public key of module {} is not signed; get it from the manufacturer.",
          name);
  const sts::PublicKey issuer =
      manufacturers_.contains(key.issuer) ? manufacturers_.at(key.issuer) : test_manufacturer_key();
  require(issuer.id.text() == key.issuer,
          "The public key of module {} is signed by {}; trust that manufacturer's key first.", name,
          base::quote(key.issuer));
  require(issuer.id.maker == key.id.maker && is_signed_by(key, issuer),
          "The signature on the public key of module {} is not its manufacturer's.", name);
  require(key.id.generated <= issuer.expires,
          "The public key of module {} was made after its manufacturer's key expired.", name);
  require(now <= key.expires, "The public key of module {} expired at {}.", name, base::to_iso(key.expires));
}

void TestKmc::add_key(VendingKey key) {
  const sts::KeyAttributes& attributes = key.attributes;
  require(!keys_.contains(attributes.id),
          "The KMC has key {} already; choose another KRN, or remove that key first.",
          to_string(attributes.id));
  require(keys_.size() + 1 < documents::kMostRecordsInFile,
          "The KMC has {} keys, as many as a key load file holds.", keys_.size());
  require(key.value.size() == vending_key_bytes(attributes.dkga),
          "The key has {} hex digits; DKGA{:02} needs {}.", 2 * key.value.size(),
          static_cast<int>(attributes.dkga), 2 * vending_key_bytes(attributes.dkga));
  require(attributes.name.find_first_of("|;~") == std::string::npos,
          "The name {} holds '|', ';' or '~', which a key load file cannot carry.",
          base::quote(attributes.name));
  key.attributes = sts::parse_cards(to_cards(attributes));  // refuses what a module would
  keys_[key.attributes.id] = key;
  save();
}

void TestKmc::remove_key(sts::KeyId id) {
  key(id);  // refuses one that is not there
  keys_.erase(id);
  save();
}

const TestKmc::Module& TestKmc::requester(const sts::LoadRequest& request, base::UtcSecond now) const {
  const sts::PublicKeyId& own = public_key().id;
  const std::string& name = request.module.name;
  const std::string stamp = base::to_iso(request.stamp);
  require(request.kmc == own, "The request is for KMC {} with fingerprint {}, and this is {} with {}.",
          request.kmc.name, request.kmc.fingerprint, own.name, own.fingerprint);
  require(now <= public_key().expires, "The KMC's key expired at {}; make another KMC.",
          base::to_iso(public_key().expires));
  const auto found = modules_.find(module_name(request.module));
  require(found != modules_.end() && found->second.key.id == request.module,
          "Module {} with fingerprint {} is not trusted; give its public key to `stsvend kmc trust`.", name,
          request.module.fingerprint);
  expect_certified(found->second.key, now);
  require(request.stamp > found->second.last_answered,
          "The request of {} has been answered, or a later one has; make a new request.", stamp);
  require(request.stamp >= now - kOldestRequest && request.stamp <= now + kFastestClock,
          "The request is dated {}, over 30 days ago or 3 days ahead; check the module's clock and make a "
          "new request.",
          stamp);
  return found->second;
}

sts::KeyLoadFile TestKmc::answer(const sts::LoadRequest& request, const std::vector<sts::KeyId>& ids,
                                 base::UtcSecond now) const {
  const std::optional<Agreement> agreement =
      answer_agreement(identity_, requester(request, now).key, request);
  require(agreement.has_value(), "The request's MAC is wrong: module {} did not make it, or it was changed.",
          request.module.name);
  for (const sts::KeyId id : ids) key(id);  // refuses one that is not there

  sts::KeyLoadFile file{agreement->response};
  for (const auto& [id, held] : keys_) {
    if (!ids.empty() && std::ranges::count(ids, id) == 0) continue;
    const sts::WrappedKey wrapped =
        wrap_key(agreement->kek, base::random_bytes(kCcmNonceBytes), to_cards(held.attributes), held.value);
    file.keys.push_back({wrapped.text(), held.attributes});
  }
  return file;
}

void TestKmc::note_answered(const sts::LoadRequest& request) {
  modules_.at(module_name(request.module)).last_answered = request.stamp;
  save();
}

base::Bytes TestKmc::sign_licence(sts::LicenceTerms terms, base::UtcSecond now) {
  const std::int64_t nonce =
      std::max({std::int64_t{terms.nonce} + 1, last_nonce_ + 1, now.time_since_epoch().count()});
  require(nonce <= std::numeric_limits<std::uint32_t>::max(), "No nonce is left above {:08X}.", nonce - 1);
  terms.nonce = static_cast<std::uint32_t>(nonce);
  base::Bytes licence = emulator::sign_licence(terms);
  last_nonce_ = nonce;
  save();
  return licence;
}

void TestKmc::read(FieldReader fields) {
  identity_ = {sts::PublicKey::parse(fields.text()), fields.secret()};
  last_nonce_ = fields.number();
  for (auto left = fields.number(); left > 0; --left) {
    const sts::PublicKey key = sts::PublicKey::parse(fields.text());
    manufacturers_[key.id.text()] = key;
  }
  for (auto left = fields.number(); left > 0; --left) {
    const Module module{sts::PublicKey::parse(fields.text()), fields.time()};
    modules_[module_name(module.key.id)] = module;
  }
  for (auto left = fields.number(); left > 0; --left) {
    const VendingKey key{sts::parse_cards(fields.text()), fields.secret()};
    keys_[key.attributes.id] = key;
  }
}

void TestKmc::save() {
  FieldWriter fields;
  fields.text(public_key().text()).bytes(identity_.private_key).number(last_nonce_);
  fields.count(manufacturers_.size());
  for (const auto& [id, key] : manufacturers_) fields.text(key.text());
  fields.count(modules_.size());
  for (const auto& [name, module] : modules_) fields.text(module.key.text()).time(module.last_answered);
  fields.count(keys_.size());
  for (const auto& [id, key] : keys_) fields.text(to_cards(key.attributes)).bytes(key.value);
  store_.save(fields);
}

}  // namespace emulator
