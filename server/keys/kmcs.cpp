#include <algorithm>

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/keys/keys.h"
#include "sts/refusal.h"

namespace server {

using sts::Fault;
using sts::Refusal;

base::Task<std::vector<db::TrustedKmc>> Keys::kmcs(const db::User& user) {
  require(user, Permission::kListKeys);
  return files_.kmcs();
}

base::Task<db::TrustedKmc> Keys::trust(const db::User& user, const std::string& file) {
  require(user, Permission::kOperate);
  const sts::PublicKey key = sts::find_public_key(file, sts::PublicKeyId::Owner::kKmc);
  if (key.expires < base::utc_now()) {
    throw Refusal(Fault::kParamRange, "The public key of {} expired at {}. Ask for its new one.", key.id.name,
                  base::to_iso(key.expires));
  }
  const db::TrustedKmc kmc{key.id.name, key.text(), key.expires, user.name, base::utc_now()};
  co_await files_.trust(kmc);
  co_await audit_.add(user.name, "KMC trusted", kmc.name, "fingerprint " + key.id.fingerprint);
  co_return kmc;
}

base::Task<> Keys::distrust(const db::User& user, const std::string& kmc) {
  require(user, Permission::kOperate);
  bool was_trusted = false;
  if (base::is_printable_ascii(kmc)) was_trusted = co_await files_.distrust(kmc);
  if (!was_trusted) throw Refusal(Fault::kParamRange, "No KMC named {} is trusted.", base::quote(kmc));
  co_await audit_.add(user.name, "KMC distrusted", kmc, "");
}

base::Task<std::string> Keys::request(const db::User& user, const std::string& module,
                                      const std::string& kmc) {
  require(user, Permission::kOperate);
  hsm::Member& member = ready(module, true);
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
  std::string record;
  const hsm::Station::Management ask = [&](hsm::SecurityModule& device, const hsm::ModuleView& /*view*/) {
    record = device.key_agreement()->request_keys(chosen->public_key);
  };
  co_await member.manage(ask);
  co_await audit_.add(user.name, "keys requested", subject_of(member), "from " + chosen->name);
  co_return record;
}

}  // namespace server
