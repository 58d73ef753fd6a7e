#pragma once

#include "db/ledger/rows.h"
#include "server/http/handlers.h"
#include "server/pages.h"
#include "sts/fields.h"

namespace server {

inline int read_limit(const Fields& query) {
  return static_cast<int>(sts::in_range(query.whole_or("limit", 100), 1, 1000, "limit"));
}

/// Reads a parameter that names a place in a list of ledger entries.
inline std::optional<std::string> read_ledger_cursor(const Fields& query, std::string_view name = "before") {
  std::optional<std::string> id = query.optional(&Fields::text, name);
  if (!id || db::is_request_id(*id)) return id;
  throw sts::Refusal(sts::Fault::kParamRange, "{} must be the `next` of an earlier page, or an entry's id.",
                     name);
}

/// Gives a page's entries and, if there are more, what to give as `before` for the next page.
template <class Entry>
base::Json page_to_json(const Page<Entry>& page, const auto& convert) {
  return base::Json()
      .set("entries", base::Json::of(page.items, convert))
      .set("next", page.has_more ? base::Json(page.items.back().id) : base::Json());
}

}  // namespace server
