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

/// Starts a COPY of entries, in order of id. It leaves out requests that have no result.
void copy_settled_entries(BlockingSession& session, seal::Kind kind, const IdRange& range, std::size_t most);
/// Starts a COPY of entries, settled or not, in order of id. The period applies only to requests.
void copy_all_entries(BlockingSession& session, seal::Kind kind, const CheckedPeriod& period);

/// How many settled rows there may be from each id to before the next.
std::vector<std::size_t> count_between(BlockingSession& session, seal::Kind kind,
                                       std::span<const seal::RowId> ids);

/// Returns the id that ends the run of rows, from `floor` on, that are all dated before `time`. It looks no
/// further than `limit`. `kind` is the audit trail or the repeats.
seal::RowId end_of_old_rows(BlockingSession& session, seal::Kind kind, const seal::RowId& floor,
                            seal::Instant time, const std::optional<seal::RowId>& limit);

struct LedgerMoment {
  seal::Instant clock;
  /// What is dated before this has been committed or never will be.
  seal::Instant quiet;
  seal::RowId sweep;
  bool has_other_nodes = false;
};

/// `node` is the caller's application_name.
LedgerMoment ledger_moment(BlockingSession& session, const std::string& node);

}  // namespace db
