#include "server/books/feed.h"

#include <algorithm>

#include "base/text.h"
#include "server/accounts/scope.h"
#include "sts/refusal.h"

namespace server {
namespace {

using db::FeedEntry;
using sts::Fault;
using sts::Refusal;

/// A sale on this node waits while so many are put into JSON.
constexpr int kPositionsAtOnce = 1'000;
/// A call goes no further than this in search of entries, past refusals and other supply groups.
constexpr std::chrono::seconds kLongestSearch{3};

db::FeedCursor parse_cursor(const std::string& text) {
  const std::vector<std::string_view> parts = base::split(base::trim(text), '.');
  if (parts.size() == 3 && parts[0] == "1") {
    const auto position = base::parse_number<std::int64_t>(parts[1]);
    const auto tag = base::parse_number<std::int64_t>(parts[2], 16);
    if (position >= 0 && position < INT64_MAX / 2 && tag) return {*position, *tag};
  }
  throw Refusal(Fault::kParamRange,
                "after is {}; give the `next` of an earlier reply, or an entry's `cursor`.",
                base::quote(text));
}

struct IsFed {
  bool covers(std::optional<std::int64_t> sgc) const {
    return !scope.is_limited() || (sgc && scope.covers(sts::Sgc(*sgc)));
  }

  bool operator()(const db::FedSale& sale) const {
    if (!sale.meter) return covers(std::nullopt);
    return scope.covers((sale.key_change ? sale.key_change->to : *sale.meter).key.sgc);
  }
  bool operator()(const db::FedVoid& voided) const { return covers(voided.figures.sgc); }
  bool operator()(const db::FedRecord& changed) const {
    return scope.covers(changed.record.meter.key.sgc) || covers(changed.old_sgc);
  }
  bool operator()(const auto& /*other*/) const { return false; }

  Scope scope;
};

bool is_gone(const FeedEntry& entry) { return std::holds_alternative<FeedEntry::Gone>(entry.what); }

Refusal pruned_up_to(const db::FeedCursor& resumption) {
  return {Fault::kCursorPruned,
          "Entries after this cursor have been pruned, so the feed cannot give them. To go on without them, "
          "give {}.",
          to_string(resumption)};
}

}  // namespace

std::string to_string(const db::FeedCursor& cursor) {
  return fmt::format("1.{}.{:x}", cursor.position, cursor.tag);
}

base::Task<FeedPage> Feed::read(const db::User& user, const std::optional<std::string>& after, int limit) {
  FeedPage page = co_await read_page(user, after, limit);
  if (page.has_more && 2 * limit >= kPositionsAtOnce && !is_reading_ahead_ && !reading_.is_ending())
    reading_.spawn(read_ahead(page.next.position));
  co_return page;
}

base::Task<> Feed::read_ahead(std::int64_t position) {
  is_reading_ahead_ = true;
  try {
    std::vector<FeedEntry> entries = co_await store_.read(position, kPositionsAtOnce);
    // Only a whole stretch of positions stays as it is.
    if (!entries.empty() && entries.back().cursor.position == position + kPositionsAtOnce)
      ahead_ = ReadAhead{position, std::move(entries), base::after(std::chrono::seconds(1))};
  } catch (const std::exception&) {
    ahead_.reset();  // the reader's own call will meet the fault
  }
  is_reading_ahead_ = false;
  has_read_ahead_.notify_all();
}

base::Task<std::vector<FeedEntry>> Feed::entries_after(std::int64_t position, int wanted) {
  if (is_reading_ahead_) co_await has_read_ahead_.wait();
  if (!ahead_ || ahead_->after != position || wanted != kPositionsAtOnce ||
      base::Clock::now() > ahead_->is_stale_at)
    co_return co_await store_.read(position, wanted);
  std::vector<FeedEntry> entries = std::move(ahead_->entries);
  ahead_.reset();
  co_return entries;
}

base::Task<FeedPage> Feed::read_page(const db::User& user, const std::optional<std::string>& after,
                                     int limit) {
  const IsFed is_fed{Scope(user)};
  FeedPage page;
  if (after) page.next = parse_cursor(*after);
  if (!after) page.next = co_await store_.start();
  // If that fails, the newest entries come in a later call.
  co_await base::catching(positions_.step());
  const base::Deadline deadline = base::after(kLongestSearch);
  do {
    const db::FeedCursor from = page.next;
    const int wanted = std::clamp(2 * (limit - static_cast<int>(page.entries.size())), 100, kPositionsAtOnce);
    std::vector<FeedEntry> found = co_await entries_after(from.position, wanted);
    // Afterwards, since pruning or a restore may have come between.
    co_await require_good(from);
    for (auto entry = found.begin(); entry != found.end(); ++entry) {
      if (std::ssize(page.entries) == limit || (is_gone(*entry) && !page.entries.empty())) {
        page.has_more = true;
        co_return page;
      }
      if (is_gone(*entry) && after)
        throw pruned_up_to(std::prev(std::find_if_not(entry, found.end(), is_gone))->cursor);
      page.next = entry->cursor;
      if (std::visit(is_fed, entry->what)) page.entries.push_back(std::move(*entry));
    }
    page.has_more = page.next.position == from.position + wanted;
  } while (page.has_more && std::ssize(page.entries) < limit && base::Clock::now() < deadline);
  co_return page;
}

base::Task<> Feed::require_good(db::FeedCursor cursor) {
  const db::FeedStore::Standing standing = co_await store_.standing_of(cursor);
  if (standing == db::FeedStore::Standing::kGood) co_return;
  if (standing == db::FeedStore::Standing::kLost) {
    throw Refusal(Fault::kCursorLost,
                  "This cursor was lost in a restore of the database, or is another database's. Go back "
                  "through the cursors "
                  "that you saved until one is taken: the entries after that one are lost.");
  }
  const db::FeedCursor start = co_await store_.start();
  throw pruned_up_to(start);
}

}  // namespace server
