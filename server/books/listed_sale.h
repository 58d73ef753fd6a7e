#pragma once

#include "db/ledger/imports.h"
#include "db/users.h"
#include "hsm_driver/pool/pool.h"

namespace server {

/// One row of a list of earlier sales, as the list has it. Its token is under the new key if it has a key
/// change.
struct ListedSale {
  /// What it lacks of `check_value`, `minute` and the like is still to be found.
  db::ImportRow given;
  std::optional<sts::Ken> to_ken;
  bool takes_three_tokens = false;
};

struct SaleListOptions {
  bool reads_tokens = true;          ///< if false, no module is asked about a token whose row has a time
  bool allows_missing_sets = false;  ///< takes a key change whose tokens are not known and cannot be made
};

/// Learns what the list does not say: from the catalogue of keys, and from a module, which reads a token that
/// has no TID beside it and makes a set that has no digits. Neither costs a transaction. Throws Refusal,
/// saying what is wrong.
base::Task<db::ImportRow> complete(hsm::Pool& pool, const db::User& user, ListedSale sale,
                                   SaleListOptions options);

}  // namespace server
