#pragma once

#include <map>
#include <tuple>

#include "seal/statement.h"

namespace server {

struct SealFinding {
  enum class Kind {
    kEdited,
    kDeleted,
    kInserted,
    kUnsealed,    ///< a row that has no position, and is dated when no node was sealing
    kRollback,    ///< the log is whole, but older than the checkpoint or a branch from before it
    kLog,         ///< the log's own tables were changed
    kSignature,   ///< a note is signed by a key that was not given
    kTotals,      ///< the totals that reports read are wrong
    kDefinition,  ///< a view, function or table was altered
    // These two are only notices.
    kMisdated,
    kUnvouched,
  };

  Kind kind;
  std::string detail;
  /// `table` and `id` name the row, if the finding concerns one.
  std::string table;
  std::string id;
};

/// Returns the kind's name, such as "edited".
std::string_view to_string(SealFinding::Kind kind);

/// What a check of the ledger found.
struct SealVerdict {
  static constexpr std::size_t kMostListed = 1'000;

  bool is_intact() const { return found == 0; }
  /// Those that are listed, and then one for each day's others.
  std::vector<SealFinding> all_notices() const;
  void add(SealFinding finding);
  /// Past the first ones of a kind and table, it only counts them by the day, so that none hides another
  /// day's.
  void notice(SealFinding odd, std::string_view day);

  std::vector<SealFinding> findings;  ///< the first ones; `found` counts them all
  std::uint64_t found = 0;
  /// Rows that the auditor should ask about, though honest ones can be among them. `noticed` counts them all.
  std::vector<SealFinding> notices;
  std::uint64_t noticed = 0;
  std::map<std::pair<SealFinding::Kind, std::string>, std::size_t> listed_notices;
  std::map<std::tuple<SealFinding::Kind, std::string, std::string>, std::uint64_t> unlisted_notices;

  std::optional<seal::Checkpoint> latest;
  seal::Hash ids{};  ///< seal::chain_ids() of the batches up to `latest`
  std::vector<seal::Statement> statements;
  bool is_checkpoint_lost = false;  ///< the checkpoint was lost in a restore that was acknowledged

  std::uint64_t checked = 0;
  std::uint64_t pruned = 0;
  std::uint64_t waiting = 0;  ///< rows that are newer than the latest seal, so that nothing vouches for them
  bool has_unsettled_sales = false;  ///< a sale of the period is still to be sealed, or added to the totals
};

}  // namespace server
