#pragma once

#include "base/async/loop.h"
#include "db/ledger/feed.h"
#include "db/ledger/positions.h"
#include "db/users.h"

namespace server {

std::string to_string(const db::FeedCursor& cursor);

struct FeedPage {
  std::vector<db::FeedEntry> entries;  ///< only sales, voids and changes to records
  db::FeedCursor next;
  bool has_more = false;
};

/// Each sale, void and change to a record, once, in the order of the books. It has no token.
class Feed {
 public:
  Feed(db::Database& database, db::Positions& positions) : store_(database), positions_(positions) {}

  /// Reads what is in the user's scope, from after a cursor or from the oldest that is kept. Throws Refusal
  /// rather than pass over anything.
  base::Task<FeedPage> read(const db::User& user, const std::optional<std::string>& after, int limit);

  base::Task<> stop() { return reading_.join(); }

 private:
  /// What the database gives while a reader that is far behind takes in the page before.
  struct ReadAhead {
    std::int64_t after = 0;
    std::vector<db::FeedEntry> entries;
    base::Deadline is_stale_at;
  };

  base::Task<FeedPage> read_page(const db::User& user, const std::optional<std::string>& after, int limit);
  base::Task<std::vector<db::FeedEntry>> entries_after(std::int64_t position, int wanted);
  base::Task<> read_ahead(std::int64_t position);
  base::Task<> require_good(db::FeedCursor cursor);

  db::FeedStore store_;
  db::Positions& positions_;
  std::optional<ReadAhead> ahead_;
  bool is_reading_ahead_ = false;
  base::Event has_read_ahead_;
  base::TaskGroup reading_;
};

}  // namespace server
