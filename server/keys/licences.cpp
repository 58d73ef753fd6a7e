#include "base/text.h"
#include "documents/mail/key_files.h"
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
  const base::Bytes licence = documents::find_licence(text);

  if (const std::optional<sts::LicenceTerms> terms = sts::read_licence(licence)) {
    hsm::ModuleQueue& module = addressee(terms->module_id, "licence");
    co_await module.read_counter();
    const std::optional<hsm::Licence> held = module.view().licence;
    if (held && terms->nonce <= base::parse_number<std::uint64_t>(held->nonce, 16)) {
      throw Refusal(Fault::kModule,
                    "Module {} has already had this licence, or a later one: its nonce is {}. A "
                    "licence loads only once.",
                    module.view().name, held->nonce);
    }
    co_return co_await offer_licence(user, module, licence);
  }

  // Only a module can read another manufacturer's licence, and all but the right one refuse it.
  std::vector<std::string> refusals;
  for (hsm::ModuleQueue& module : pool_.modules()) {
    const hsm::ModuleView& view = module.view();
    if (!view.is_present() || !view.identity || view.identity->firmware != hsm::Firmware::kVending) {
      if (!view.is_present()) refusals.push_back(fmt::format("{} is {}", view.name, to_string(view.health)));
      continue;
    }
    try {
      co_return co_await offer_licence(user, module, licence);
    } catch (const hsm::ModuleRefusal& refusal) {
      refusals.push_back(fmt::format("{} gave {}", view.name, refusal.what()));
    }
  }
  throw Refusal(Fault::kModule,
                "No module takes this licence: it is damaged, already loaded, or for another module. {}.",
                base::join(refusals, "; "));
}

base::Task<hsm::ModuleView> Keys::offer_licence(const db::User& user, hsm::ModuleQueue& module,
                                                const base::Bytes& licence) {
  hsm::KeyWork work = co_await hsm::KeyWork::begin(module, hsm::Worker::Depth::kIdentity);
  co_await counters_.take_reading(module, false);
  const std::optional<sts::LicenceTerms> terms = sts::read_licence(licence);
  const std::string offer = terms ? fmt::format("{} transactions more", terms->transactions) : "";
  const Intent intent = co_await announce(user, "licence load", work, offer);
  const hsm::Licence loaded = co_await intent.carry_out(work.load_licence(licence));
  co_await base::catching(counters_.take_reading(module, true));
  const std::string until = loaded.expires ? ", until " + base::to_iso(*loaded.expires) : "";
  co_await intent.conclude("licence loaded",
                           fmt::format("{} transactions left{}", loaded.transactions_left, until));
  hsm::ModuleView view = module.view();
  if (!view.licence) view.licence = loaded;  // it may take a licence, and yet not tell its count
  co_return view;
}

}  // namespace server
