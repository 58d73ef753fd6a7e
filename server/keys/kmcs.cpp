#include <algorithm>

#include "base/text.h"
#include "documents/mail/key_files.h"
#include "server/keys/key_effects.h"
#include "server/keys/keys.h"
#include "sts/refusal.h"

namespace server {

using sts::Fault;
using sts::Refusal;

std::set<int> Keys::groups_supplied_by(const std::string& kmc) const {
  std::set<int> groups;
  for (const hsm::ModuleQueue& module : pool_.modules()) {
    for (const auto& [id, key] : module.view().keys) {
      if (key.attributes.slot == kmc) groups.insert(id.sgc.value());
    }
  }
  return groups;
}

db::SupplyGroups Keys::groups_relying_on(const db::TrustedKmc& kmc, const db::User& user) const {
  std::set<int> groups = groups_supplied_by(kmc.name);
  if (groups.empty() && kmc.trusted_by != user.name) return std::nullopt;
  return groups;
}

base::Task<db::TrustedKmc> Keys::trust(const db::User& user, const std::string& file, const Gate& gate) {
  const sts::PublicKey key = documents::find_public_key(file, sts::PublicKeyId::Owner::kKmc);
  if (key.expires < base::utc_now()) {
    throw Refusal(Fault::kParamRange, "The public key of {} expired at {}. Ask for its new one.", key.id.name,
                  base::to_iso(key.expires));
  }
  const std::vector<db::TrustedKmc> trusted = co_await files_.kmcs();
  Effects effects = effects_of_trusting(key, trusted);
  const db::TrustedKmc kmc{key.id.name, key.text(), key.expires, user.name, base::utc_now()};
  const auto earlier = std::ranges::find(trusted, kmc.name, &db::TrustedKmc::name);
  effects.supply_groups = groups_relying_on(earlier == trusted.end() ? kmc : *earlier, user);
  co_await gate.pass(effects);
  const std::string detail = "fingerprint " + key.id.fingerprint;
  const Intent intent = co_await Intent::announce(audit_, user.name, "trust in a KMC", kmc.name, detail);
  co_await intent.carry_out(files_.trust(kmc));
  co_await intent.conclude("KMC trusted", gate.noted(detail));
  co_return kmc;
}

base::Task<> Keys::distrust(const db::User& user, const std::string& kmc) {
  const std::vector<db::TrustedKmc> trusted = co_await files_.kmcs();
  const auto found = std::ranges::find(trusted, kmc, &db::TrustedKmc::name);
  if (found == trusted.end())
    throw Refusal(Fault::kParamRange, "No KMC named {} is trusted.", base::quote(kmc));
  Scope(user).require(groups_relying_on(*found, user), "This KMC");
  const Intent intent = co_await Intent::announce(audit_, user.name, "distrust of a KMC", kmc, "");
  co_await intent.carry_out(files_.distrust(kmc));
  co_await intent.conclude("KMC distrusted", "");
}

base::Task<std::string> Keys::request(const db::User& user, const std::string& module, const std::string& kmc,
                                      bool may_drop_keys, const Gate& gate) {
  hsm::ModuleQueue& queue = ready(module, true);
  const std::vector<db::TrustedKmc> trusted = co_await files_.kmcs();
  const auto chosen = kmc.empty() && trusted.size() == 1
                          ? trusted.begin()
                          : std::ranges::find(trusted, kmc, &db::TrustedKmc::name);
  if (trusted.empty())
    throw Refusal(Fault::kParamRange, "No KMC is trusted yet. Trust its public key first.");
  if (chosen == trusted.end()) {
    std::vector<std::string> names(trusted.size());
    std::ranges::transform(trusted, names.begin(), &db::TrustedKmc::name);
    throw Refusal(Fault::kParamRange, "kmc is {}; name one that is trusted: {}.", base::quote(kmc),
                  base::join(names, ", "));
  }
  hsm::KeyWork work = co_await hsm::KeyWork::begin(queue, hsm::Worker::Depth::kIdentity);
  KeyIds lost;
  if (!may_drop_keys || !gate.is_open()) lost = co_await loss_by_request(work, chosen->name);
  const Effects effects = effects_of_requesting(work.view(), chosen->name, lost);
  gate.require_scope(groups_supplied_by(chosen->name));
  gate.require_scope(effects.supply_groups);
  if (!lost.empty() && !may_drop_keys) {
    throw Refusal(
        Fault::kParamRange,
        "A request would finish the last load from {} without key {}, which was in use. Load that file "
        "again, or confirm that keys may go. Nothing was changed.",
        chosen->name, to_string(*lost.begin()));
  }
  if (!lost.empty() || gate.is_approved) co_await gate.pass(effects);
  const std::string detail = "from " + chosen->name;
  const Intent intent = co_await announce(user, "key request", work, detail);
  const std::string record = co_await intent.carry_out(work.request_keys(chosen->public_key));
  // The module has made the request, so the caller must get it even if it cannot be kept.
  const db::KeyRequest kept{record, user.name};
  const std::string module_id = work.view().identity->module_id;
  co_await base::catching(files_.keep_request(module_id, chosen->name, kept));
  co_await intent.conclude("keys requested", gate.noted(detail));
  co_return record;
}

}  // namespace server
