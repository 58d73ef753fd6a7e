#pragma once

#include "db/database.h"
#include "sts/meter_pan.h"

namespace db {

/// A sale that a till has begun, and whose ending its cashier has yet to see.
struct TillSale {
  std::string id;  ///< its messageId
  sts::MeterPan meter;
  std::string what;
  base::UtcSecond opened_at;
  bool has_tokens = false;
};

/// The open sales of each user's tills. A user has at most one for a meter.
class TillSaleStore {
 public:
  explicit TillSaleStore(Database& database) : database_(database) {}

  /// Returns the sale as stored, or the earlier one for its meter. Returns nothing if the user has
  /// `most_open` for other meters.
  base::Task<std::optional<TillSale>> open(int user_id, const TillSale& sale, int most_open);
  /// Lists a user's, the oldest first.
  base::Task<std::vector<TillSale>> list(int user_id);
  /// Whether the sale is open, for this meter, and has not been called off.
  base::Task<bool> may_issue(int user_id, const std::string& id, const sts::MeterPan& meter);
  /// Returns when the sale was opened, if it is still open.
  base::Task<std::optional<base::UtcSecond>> call_off(int user_id, const std::string& id);
  base::Task<> close(int user_id, const std::string& id);

 private:
  Database& database_;
};

}  // namespace db
