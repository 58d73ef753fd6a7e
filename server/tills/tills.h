#pragma once

#include "db/ledger/ledger.h"
#include "db/till_sales.h"
#include "server/pages.h"
#include "server/vending/vending.h"

namespace server {

/// How a till's sale ended, for good.
struct Settled {
  std::optional<Issued> issued;
  std::optional<db::Result> failure;  ///< why it has no tokens, if the ledger says
  bool may_be_pruned = false;         ///< it is older than the ledger, so nobody can say
};

/// Sales over a counter, where a person tries again when no reply comes. A sale is opened before its tokens
/// are asked for, and stays open until the cashier has seen how it ended. Each call keeps to the user's own
/// sales, and throws Refusal.
class Tills {
 public:
  struct Opened {
    db::TillSale sale;
    bool is_earlier = false;  ///< the meter had this one open already, so no new one was opened
  };

  Tills(const config::Settings& settings, db::Database& for_calls, db::Database& for_reports,
        Vending& vending, db::MeterStore& meters)
      : ledger_days_(settings.retention.ledger_days),
        database_(for_calls),
        sales_(for_calls),
        ledger_(for_reports),
        vending_(vending),
        meters_(meters) {}

  /// Finds the record by which a sale would go.
  base::Task<std::optional<db::MeterRecord>> record_of(const db::User& user, sts::MeterPan meter);

  base::Task<Opened> open(const db::User& user, sts::MeterPan meter, const std::string& what);
  base::Task<std::vector<db::TillSale>> open_sales(const db::User& user) { return sales_.list(user.id); }
  /// Issues the tokens of the open sale that the request's messageId names, once.
  base::Task<Issued> issue(const db::User& user, Request request, const Origin& origin);
  /// Gives the sale's tokens, or else makes sure that it never gets any, wherever its request may be held up.
  base::Task<Settled> settle(const db::User& user, const std::string& id, std::string_view address);
  base::Task<> close(const db::User& user, const std::string& id);

  /// Lists the user's ledger entries of the past week, the newest first. The caller must not show their
  /// tokens.
  base::Task<Page<db::LedgerEntry>> recent(const db::User& user, std::optional<std::string> before_id,
                                           int limit);

 private:
  std::optional<int> ledger_days_;
  db::Database& database_;
  db::TillSaleStore sales_;
  db::Ledger ledger_;
  Vending& vending_;
  db::MeterStore& meters_;
};

}  // namespace server
