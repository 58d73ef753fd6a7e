#pragma once

#include "server/http/fields.h"
#include "server/http/route.h"
#include "sts/fields.h"

namespace server {

inline int read_limit(const Fields& query) {
  return static_cast<int>(sts::in_range(query.whole_or("limit", 100), 1, 1000, "limit"));
}

/// A page of entries, with what to give as `before` for the next one while there may be more.
template <class Entry>
net::HttpResponse page_response(const std::vector<Entry>& entries, int limit,
                                base::Json (*convert)(const Entry&)) {
  const bool is_full = std::ssize(entries) == limit;
  return json_response(base::Json()
                           .set("entries", base::Json::of(entries, convert))
                           .set("next", is_full ? base::Json(entries.back().id) : base::Json()));
}

}  // namespace server
