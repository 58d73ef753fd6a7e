#pragma once

#include <map>
#include <variant>

#include "db/database.h"
#include "db/ledger/rows.h"
#include "db/ledger/sales.h"
#include "db/meters/record.h"

namespace db {

/// A place in the order of the books. The tag tells it from the same position after a restore.
struct FeedCursor {
  std::int64_t position = 0;
  std::int64_t tag = 0;
};

/// A call that issued tokens, without them.
struct FedSale {
  std::string id;
  base::UtcSecond at;
  std::string user;
  std::string message_id;
  std::string call;
  std::string purpose;
  std::optional<std::string> reference;
  std::optional<sts::Meter> meter;                  ///< a meter test has none
  std::optional<sts::Issue::KeyChange> key_change;  ///< its tokens are counted, but are blank
  std::optional<sts::Issue::Vend> vend;             ///< its token is blank
};

struct FedVoid {
  std::string sale;
  Void voided;
  std::optional<sts::MeterPan> meter;
  std::optional<std::string> reference;
  SalesTotal figures;  ///< those of the sale
};

struct FedRecord {
  std::string change;  ///< added, changed or deleted
  base::UtcSecond at;
  MeterRecord record;
  std::optional<std::int64_t> old_sgc;
};

struct FeedEntry {
  struct Other {};  ///< an entry that is not for the feed, such as a refusal
  struct Gone {};

  FeedCursor cursor;
  std::variant<Other, Gone, FedSale, FedVoid, FedRecord> what;
};

/// The entries of the books, by their positions.
class FeedStore {
 public:
  enum class Standing { kGood, kPruned, kLost };

  explicit FeedStore(Database& database) : database_(database) {}

  /// The cursor just before the first position that is kept.
  base::Task<FeedCursor> start();
  /// Whether all that follows the cursor is still what followed it when it was given.
  base::Task<Standing> standing_of(FeedCursor cursor);
  /// Reads so many positions, or up to the last. Of a run that is not for the feed it may give only the last.
  base::Task<std::vector<FeedEntry>> read(std::int64_t after, int positions);

 private:
  using Numbered = std::map<std::int64_t, FeedEntry*>;

  base::Task<> add_voids(const Numbered& entries);
  base::Task<> add_records(const Numbered& entries);

  Database& database_;
};

}  // namespace db
