#pragma once

#include "db/meters/history.h"
#include "db/meters/store.h"
#include "hsm_driver/pool/pool.h"
#include "server/accounts/access_log.h"
#include "server/accounts/rate_limits.h"
#include "server/accounts/scope.h"
#include "server/meters/diagnosis.h"
#include "server/meters/key_history.h"
#include "server/pages.h"

namespace server {

struct Reprint {
  db::LedgerEntry entry;
  Slip slip;
};

/// What a text was taken for, and the entries that have it.
struct Found {
  struct Token {
    std::string digits;
    std::vector<db::LedgerEntry> entries;
  };

  std::optional<sts::MeterPan> meter;
  bool is_token = false;
  std::vector<db::LedgerEntry> entries;
  std::vector<db::ImportedSale> imported;  ///< those that have one of its tokens
  std::vector<Token> tokens;               ///< each that the text has, or nearly has
};

/// Answers a customer's questions. Its calls keep to the user's scope, audit what shows tokens, and throw
/// Refusal.
class HelpDesk {
 public:
  /// Whose sales a user may reprint.
  enum class Whose { kOwn, kAnyones };

  /// The ledger is kept for `ledger_days`, or for ever.
  HelpDesk(db::Database& database, db::MeterStore& store, hsm::Pool& pool, RateLimits& rates,
           AccessLog& access, std::optional<int> ledger_days)
      : database_(database),
        store_(store),
        pool_(pool),
        rates_(rates),
        access_(access),
        ledger_days_(ledger_days) {}

  /// Takes the tokens of read_pasted_text(). Each counts as a call.
  base::Task<std::vector<Diagnosis>> diagnose(const db::User& user, std::string_view address,
                                              sts::MeterPan pan, const std::vector<std::string>& tokens);
  base::Task<Page<db::LedgerEntry>> history(const db::User& user, sts::MeterPan pan,
                                            const db::MeterHistory::Start& start, int limit);
  /// Lists a meter's latest imported sales.
  base::Task<std::vector<db::ImportedSale>> imported(const db::User& user, sts::MeterPan pan);
  /// Lists a meter's key changes, whether or not it has a record.
  base::Task<std::vector<ShownChange>> key_history(const db::User& user, sts::MeterPan pan);
  base::Task<Reprint> reprint(const db::User& user, std::string_view address, const std::string& id,
                              Whose whose);
  /// Looks a text up as a meter's number, a messageId, a reference, or a message with tokens in it.
  base::Task<Found> search(const db::User& user, const std::string& text);

 private:
  db::MeterHistory history_for(const db::User& user) const { return {database_, Scope(user).groups()}; }
  base::Task<MeterFacts> facts_of(const db::User& user, sts::MeterPan pan);
  base::Task<Diagnosis> examine(const db::User& user, const MeterFacts& facts, const std::string& digits);
  /// Diagnoses a token that is not in the ledger.
  base::Task<Diagnosis> ask_modules(const db::User& user, const MeterFacts& facts, sts::Token token);
  /// The time that a token bears, if it has a TID.
  std::optional<base::UtcMinute> time_of(const Verification& valid) const;

  db::Database& database_;
  db::MeterStore& store_;
  hsm::Pool& pool_;
  RateLimits& rates_;
  AccessLog& access_;
  std::optional<int> ledger_days_;
};

}  // namespace server
