#pragma once

#include "config/settings.h"
#include "db/ledger/journal.h"
#include "db/meters/store.h"
#include "server/accounts/access_log.h"
#include "server/accounts/rate_limits.h"
#include "server/slips/slip.h"
#include "server/status/metrics.h"
#include "server/vending/dispatch.h"
#include "server/vending/excess_watch.h"
#include "server/vending/plan.h"
#include "sts/meter_test.h"
#include "sts/refusal.h"

namespace server {

struct Issued {
  std::string entry;  ///< the id of its ledger entry
  sts::Issue issue;
  bool is_replay = false;  ///< the tokens are those of an earlier call with the same messageId or reference
  /// The entry of that call, if it was found by its reference, or has been voided.
  std::optional<db::LedgerEntry> earlier;
  bool is_by_reference = false;
  bool is_by_number = false;
  /// Whether the meter's record knows of the key change among the tokens. It is set only with the slip.
  bool has_record_followed = false;
  Slip slip;  ///< empty unless it was wanted
  /// The key changes that the meter may not have had, and needs first. Only for a call by number, or a
  /// fetch for a meter that has a record.
  std::vector<sts::Issue> pending;
};

/// What a call would do.
struct Preview {
  hsm::Order order;
  std::optional<db::LedgerEntry>
      earlier;  ///< if this is set, the call would only give that entry's tokens again
};

/// Issues tokens, and finds them again. Its calls check the user's permissions, and throw Refusal.
class Vending {
 public:
  Vending(const config::Settings& settings, hsm::Pool& pool, db::Journal& journal, db::MeterStore& meters,
          RateLimits& rates, ExcessWatch& excesses, AccessLog& access, Metrics& metrics)
      : settings_(settings.vending),
        refuses_other_config_(settings.meters.refuse_other_config),
        pool_(pool),
        journal_(journal),
        meters_(meters),
        rates_(rates),
        excesses_(excesses),
        access_(access),
        metrics_(metrics) {}

  base::Task<Issued> issue(const db::User& user, const Request& request, const Origin& origin);
  base::Task<sts::MeterTest> issue(const db::User& user, const MeterTestRequest& request,
                                   const Origin& origin);

  /// Returns what issue() would do now, but for the TID and the daily limit. Nothing is recorded or charged.
  base::Task<Preview> preview(const db::User& user, const Request& request);

  base::Task<Issued> fetch(const db::User& user, const std::string& message_id, std::string_view address);

 private:
  /// Finds the meter for a call by number. Throws if it has no record, or the user may not use it.
  base::Task<db::KnownMeter> meter_for(const db::User& user, const MeterConfig& by_number);
  /// Gives an entry's tokens again, and notes that in the audit trail.
  base::Task<Issued> give_again(const db::User& user, std::string_view address, db::LedgerEntry entry,
                                std::string action);
  std::vector<Plan> plan(const db::User& user, const Request& request) const;
  db::TidClaim bounded_claim(const Plan& plan, const hsm::Reservation& reservation) const;
  /// Plans and makes the sale once. Returns nothing if it was a replay of a request that turned out to have
  /// no tokens. `is_admitted` says that an earlier try has passed the user's limit of calls, which counts a
  /// call once.
  base::Task<std::optional<Issued>> try_issue(const db::User& user, const Request& request,
                                              const Origin& origin, bool& is_admitted);
  base::Task<std::optional<Issued>> replay(const db::User& user, const Request& request,
                                           const Origin& origin);
  base::Task<std::optional<Issued>> replay_reference(const db::User& user, const Request& request,
                                                     const Origin& origin);
  /// Finds the entry that answers for a call with a reference. Throws if the call is not the same, or the
  /// entry is gone.
  base::Task<std::optional<db::LedgerEntry>> find_referenced(const db::User& user, const Request& request);
  /// Records the call as refused, and throws.
  base::Task<> refuse_replay(const db::User& user, const Request& request, const Origin& origin,
                             sts::Refusal refusal);
  base::Task<sts::Issue> make_tokens(const db::Request& row, hsm::Reservation reservation,
                                     const hsm::Choices& orders);
  /// Makes the first commit, and throws if it or `foreseen` refuses the request. A replay wins over both.
  base::Task<> open(const db::User& user, db::Request& row, std::optional<sts::Refusal> foreseen);
  base::Task<sts::Refusal> explain(const db::User& user, const db::Request& row);
  base::Task<> refuse(const db::Request& row, const db::Result& result, const sts::Refusal& refusal);
  /// Makes the second commit. If the meter's record has moved on, withholds the tokens and throws
  /// db::OutdatedTokens.
  base::Task<> save_tokens(const db::Request& row, const db::Result& result);
  base::Task<> withhold(const db::Request& row, const std::string& module);

  config::Vending settings_;
  bool refuses_other_config_;
  hsm::Pool& pool_;
  db::Journal& journal_;
  db::MeterStore& meters_;
  RateLimits& rates_;
  ExcessWatch& excesses_;
  AccessLog& access_;
  Metrics& metrics_;
};

}  // namespace server
