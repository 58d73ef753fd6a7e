#pragma once

#include "config/settings.h"
#include "db/ledger/journal.h"
#include "server/accounts/rate_limits.h"
#include "server/status/metrics.h"
#include "server/vending/dispatch.h"
#include "server/vending/excess_watch.h"
#include "server/vending/plan.h"
#include "sts/meter_test.h"
#include "sts/refusal.h"

namespace server {

struct Issued {
  sts::Issue issue;
  bool is_replay = false;  ///< the tokens are those of an earlier call with the same messageId
};

/// Issues tokens, and finds them again. Its calls check the user's permissions, and throw Refusal.
class Vending {
 public:
  Vending(const config::Vending& settings, hsm::Pool& pool, db::Journal& journal, RateLimits& rates,
          ExcessWatch& excesses, Metrics& metrics)
      : settings_(settings),
        pool_(pool),
        journal_(journal),
        rates_(rates),
        excesses_(excesses),
        metrics_(metrics) {}

  base::Task<Issued> issue(const db::User& user, const Request& request, const Origin& origin);
  base::Task<sts::MeterTest> issue(const db::User& user, const MeterTestRequest& request,
                                   const Origin& origin);

  /// What issue() would do now, but for the TID and the daily limit. Nothing is recorded or charged.
  base::Task<hsm::Order> preview(const db::User& user, const Request& request);

  base::Task<sts::Issue> fetch(const db::User& user, const std::string& message_id);

 private:
  std::vector<Plan> plan(const db::User& user, const Request& request) const;
  db::TidClaim bounded_claim(const Plan& plan, const hsm::Reservation& reservation) const;
  /// These two give nothing if the request is a replay of one that turned out to have no tokens.
  base::Task<std::optional<Issued>> try_issue(const db::User& user, const Request& request,
                                              const Origin& origin);
  base::Task<std::optional<Issued>> replay(const db::User& user, const Request& request,
                                           const Origin& origin);
  base::Task<sts::Issue> make_tokens(const db::Request& record, hsm::Reservation reservation,
                                     const hsm::Choices& orders);
  /// Makes the first commit, and throws if it or `foreseen` refuses the request. A replay wins over both.
  base::Task<> open(const db::User& user, db::Request& record, std::optional<sts::Refusal> foreseen);
  base::Task<> refuse(const db::Request& record, const db::Result& result, const sts::Refusal& refusal);
  base::Task<> save_tokens(const db::Request& record, const db::Result& result);

  config::Vending settings_;
  hsm::Pool& pool_;
  db::Journal& journal_;
  RateLimits& rates_;
  ExcessWatch& excesses_;
  Metrics& metrics_;
};

}  // namespace server
