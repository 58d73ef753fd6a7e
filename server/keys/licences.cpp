#include "base/text.h"
#include "server/accounts/permissions.h"
#include "server/keys/keys.h"
#include "sts/keyfile/licence.h"
#include "sts/refusal.h"

namespace server {

using sts::Fault;
using sts::Refusal;

base::Task<hsm::ModuleView> Keys::load_licence(const db::User& user, const std::string& text) {
  require(user, Permission::kOperate);
  pool_.require(hsm::Firmware::kVending, "A licence");
  const base::Bytes licence = sts::find_licence(text);

  if (const std::optional<sts::LicenceTerms> terms = sts::read_licence(licence)) {
    hsm::Member& member = addressee(terms->module_id, "licence");
    co_await member.read_counters();
    const std::optional<hsm::Licence> held = member.view().licence;
    if (held && terms->nonce <= base::parse_number<std::uint64_t>(held->nonce, 16)) {
      throw Refusal(Fault::kModule,
                    "Module {} has already had this licence, or a later one: its nonce is {}. A "
                    "licence loads only once.",
                    member.view().name, held->nonce);
    }
    co_await offer_licence(user, member, licence);
    co_return member.view();
  }

  // Only a module can read another manufacturer's licence, and all but the right one refuse it.
  std::vector<std::string> refusals;
  for (hsm::Member& member : pool_.members()) {
    const hsm::ModuleView& view = member.view();
    if (!view.is_present() || !view.licence) {
      if (!view.is_present()) refusals.push_back(fmt::format("{} is {}", view.name, to_string(view.health)));
      continue;
    }
    try {
      co_await offer_licence(user, member, licence);
      co_return member.view();
    } catch (const hsm::ModuleRefusal& refusal) {
      refusals.push_back(fmt::format("{} gave {}", view.name, refusal.what()));
    }
  }
  throw Refusal(Fault::kModule,
                "No module takes this licence: it is damaged, already loaded, or for another module. {}.",
                base::join(refusals, "; "));
}

base::Task<> Keys::offer_licence(const db::User& user, hsm::Member& member, const base::Bytes& licence) {
  hsm::Licence loaded;
  const hsm::Station::Management load = [&](hsm::SecurityModule& device, const hsm::ModuleView& /*view*/) {
    loaded = device.load_licence(licence);
  };
  co_await counters_.take_reading(member, false);
  co_await member.manage(load);
  co_await counters_.take_reading(member, true);
  const std::string until = loaded.expires ? ", until " + base::to_iso(*loaded.expires) : "";
  co_await audit_.add(user.name, "licence loaded", subject_of(member),
                      fmt::format("{} transactions left{}", loaded.transactions_left, until));
}

}  // namespace server
