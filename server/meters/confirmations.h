#pragma once

#include "db/meters/store.h"
#include "db/users.h"

namespace server {

/// Takes someone's word that a meter has had a key change. It keeps to the user's scope, and throws Refusal.
class Confirmations {
 public:
  /// What the meter took. With neither, a till speaks of its own latest slip, and an operator or the help
  /// desk of every change.
  struct Claim {
    std::optional<std::string> entry;  ///< the id of a ledger entry
    std::optional<sts::Token> token;   ///< any token of a set
  };

  struct Outcome {
    bool is_pending = false;  ///< whether a later change still is
    std::string warning;      ///< usually empty
  };

  Confirmations(db::Database& database, db::MeterStore& store) : database_(database), store_(store) {}

  base::Task<Outcome> confirm(const db::User& user, sts::MeterPan pan, const Claim& claim);

 private:
  base::Task<db::KnownMeter> find(const db::User& user, sts::MeterPan pan);
  // These give a change of `history`. The last gives null if the user has printed none.
  base::Task<const db::IssuedChange*> change_of_entry(const db::User& user, const db::KeyHistory& history,
                                                      const std::string& id);
  base::Task<const db::IssuedChange*> change_of_token(const db::User& user, sts::MeterPan pan,
                                                      const db::KeyHistory& history, sts::Token token);
  base::Task<const db::IssuedChange*> last_printed(const db::User& user, const db::KeyHistory& history);

  db::Database& database_;
  db::MeterStore& store_;
};

}  // namespace server
