#pragma once

#include <map>
#include <unordered_map>

#include "db/seal/entries.h"
#include "server/seal/verdict.h"

namespace server {

/// Adds up the ledger's sales as the view counted_sales does, and compares them with the totals that reports
/// read. Both come in order of time, so it holds only the blocks that are still open, and any that are wrong.
class TotalsCheck {
 public:
  /// When a request entered the log, against the latest statement of pruning.
  enum class Age { kBeforePruning, kAfterPruning, kUnsealed };

  /// Checks the blocks that lie wholly in the period, which has all of the pruned days or none. That takes up
  /// the session until finish().
  TotalsCheck(db::BlockingSession& session, db::CheckedPeriod period,
              const std::optional<seal::Pruned>& pruned, SealVerdict& verdict);

  /// Call this for each request, in order of id.
  void take(const seal::Entry& entry, const seal::RowId& id, Age age);
  void finish();

 private:
  struct Block {
    auto operator<=>(const Block&) const = default;

    base::UtcSecond starts;
    std::int64_t minutes;
    std::int64_t user_id;
    std::int64_t sgc;
    std::int64_t subclass;
    std::size_t operation;  ///< this and the next are places in `words_`
    std::size_t purpose;
  };
  struct HashOfBlock {
    std::size_t operator()(const Block& block) const;
  };

  /// The ledger's totals less the stored ones. `units` wraps, so `roughly` tells a whole turn from none.
  struct Difference {
    __int128 sales = 0;
    unsigned __int128 units = 0;
    double roughly = 0;
  };

  void check_pruned_days();
  void subtract_stored(seal::Instant until);
  void add(const Block& block, const Difference& more);
  std::size_t place_of(std::string_view word);
  void wrong(std::string detail);

  db::BlockingSession& session_;
  db::CheckedPeriod period_;
  std::optional<seal::Pruned> pruned_;  ///< empty unless its totals are to be checked
  SealVerdict& verdict_;
  seal::RowId cursor_{};
  bool has_more_stored_ = true;
  seal::Instant stored_until_ = seal::Instant::min();
  std::vector<std::string> words_;
  std::unordered_map<Block, Difference, HashOfBlock> differences_;
  /// What takes the totals of pruned days back to what they were at pruning: less the sales that a wrong
  /// clock has since dated there, and with those that are waiting to be counted again.
  std::map<Block, Difference> corrections_;
};

}  // namespace server
