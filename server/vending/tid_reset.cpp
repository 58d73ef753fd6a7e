#include "server/vending/tid_reset.h"

#include "base/text.h"
#include "config/settings.h"
#include "db/ledger/ledger.h"
#include "server/accounts/permissions.h"
#include "server/intent.h"

namespace server {

base::Task<std::vector<std::string>> reset_tids(const Services& services, const db::User& user,
                                                const std::string& pattern) {
  if (!services.settings.vending.compliance_test_mode) {
    throw sts::Refusal(sts::Fault::kDisabled,
                       "TID lists can be reset only with the setting compliance_test_mode.");
  }
  require(user, Permission::kOperate);
  if (pattern.empty() || pattern.size() > 18 ||
      pattern.find_first_not_of("0123456789?*") != std::string::npos) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "panPattern is {}; give 1 to 18 of the characters 0-9, ? and *.",
                       base::quote(pattern));
  }
  const Intent intent = co_await Intent::announce(services.audit, user.name, "TID list reset", pattern, "");
  const std::vector<sts::MeterPan> meters = co_await intent.carry_out(services.ledger.forget_tids(pattern));
  co_await intent.conclude("TID lists reset", fmt::format("meters: {}", meters.size()));
  std::vector<std::string> drns;
  drns.reserve(meters.size());
  for (const sts::MeterPan& meter : meters) drns.emplace_back(meter.drn());
  co_return drns;
}

}  // namespace server
