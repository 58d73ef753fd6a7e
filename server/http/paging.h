#pragma once

#include "db/ledger/rows.h"
#include "server/http/handlers.h"
#include "sts/fields.h"

namespace server {

inline int read_limit(const Fields& query) {
  return static_cast<int>(sts::in_range(query.whole_or("limit", 100), 1, 1000, "limit"));
}

/// Reads the parameter `before` of a list of ledger entries.
inline std::optional<std::string> read_ledger_cursor(const Fields& query) {
  std::optional<std::string> before = query.optional(&Fields::text, "before");
  if (!before || db::is_request_id(*before)) return before;
  throw sts::Refusal(sts::Fault::kParamRange, "before must be the `next` of an earlier page.");
}

/// Gives a page of entries, and what to give as `before` for the next one while there may be more.
template <class Entry>
base::Json page_of(const std::vector<Entry>& entries, int limit, base::Json (*convert)(const Entry&)) {
  const bool is_full = std::ssize(entries) == limit;
  return base::Json()
      .set("entries", base::Json::of(entries, convert))
      .set("next", is_full ? base::Json(entries.back().id) : base::Json());
}

template <class Entry>
net::HttpResponse page_response(const std::vector<Entry>& entries, int limit,
                                base::Json (*convert)(const Entry&)) {
  return json_response(page_of(entries, limit, convert));
}

}  // namespace server
