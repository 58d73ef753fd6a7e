#pragma once

#include "db/seal/session.h"
#include "seal/entry.h"

// The rows that are sealed, read from the tables themselves and never through a view or function of the
// schema.

namespace db {

struct IdRange {
  seal::RowId first{};
  std::optional<seal::RowId> end;
};

struct CheckedPeriod {
  bool is_whole() const { return !from && !until; }
  bool overlaps(seal::Instant first, seal::Instant last) const {
    return (!from || last >= *from) && (!until || first < *until);
  }
  /// The range of ids of the requests that can be dated in this period.
  IdRange request_ids() const;

  std::optional<base::UtcSecond> from;
  std::optional<base::UtcSecond> until;
};

/// Reads the entries of one kind, in order of id. It takes up the session until next() has returned nothing.
class EntryReader {
 public:
  // These two leave out requests that have no result.
  EntryReader(BlockingSession& session, seal::Kind kind, const IdRange& range, std::size_t most);
  EntryReader(BlockingSession& session, seal::Kind kind, std::span<const seal::RowId> ids);
  /// Reads all, settled or not. The period applies only to requests.
  EntryReader(BlockingSession& session, seal::Kind kind, const CheckedPeriod& period);

  /// The entry is good until the next call.
  std::optional<seal::Entry> next();

 private:
  BlockingSession& session_;
  seal::Kind kind_;
  std::string line_;
};

}  // namespace db
