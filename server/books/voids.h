#pragma once

#include "db/ledger/ledger.h"
#include "server/approvals/approvals.h"

namespace server {

/// All that tells of a void says this.
inline constexpr std::string_view kVoidWarning =
    "The token still works: a void changes the books, and not the meter.";

base::Json to_json(const db::Void& voided);

/// The change `void-sale`, whose arguments are `id`, `reason` and any `replacement`. It marks an issued entry
/// as not counting, and edits nothing.
ChangeKind void_change_kind(db::Database& database);

}  // namespace server
