#pragma once

#include <map>
#include <tuple>

#include "config/settings.h"
#include "db/ledger/excesses.h"
#include "db/ledger/rows.h"
#include "db/users.h"
#include "server/accounts/bucket.h"

namespace server {

/// Bounds what each user's refusals may store in the ledger, counts the rest, and notes the meters whose TIDs
/// may have run far ahead. What it gathers is in memory until the next save().
class ExcessWatch {
 public:
  ExcessWatch(const config::Settings& settings, db::Database& database)
      : burst_(settings.retention.refusal_burst), far_(settings.alerts.tid_lead), store_(database) {}

  bool keeps_refusal_of(int user_id) const;
  void note_kept_refusal(int user_id);
  void count_unkept_refusal(const db::User& user, std::string_view code);
  /// Each sale makes room for one more refusal, so a busy vendor's are all kept.
  void note_sale(int user_id);

  /// Notes the request's meter if the database's answer shows its TIDs far ahead.
  void note_claim(const db::Request& request);

  /// Saves what was gathered. If this throws db::Error, all is kept for the next time.
  base::Task<> save();

 private:
  struct Count {
    std::int64_t refused = 0;
    std::int64_t saved = 0;
  };

  Rate refusal_rate() const { return {*burst_, std::chrono::minutes(1)}; }
  base::Task<> save_counts();

  std::optional<int> burst_;
  std::chrono::hours far_;
  db::ExcessStore store_;
  std::map<int, Bucket> kept_;  ///< this is indexed by the user's id
  /// This is indexed by the hour, the user and the code.
  std::map<std::tuple<base::UtcSecond, int, std::string>, Count> unkept_;
  std::set<std::int64_t> meters_;
};

}  // namespace server
