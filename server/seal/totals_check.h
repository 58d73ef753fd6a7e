#pragma once

#include <unordered_map>

#include "db/seal/entries.h"
#include "server/seal/verdict.h"

namespace server {

/// Adds up the ledger's sales as the view counted_sales does, and compares them with the totals that reports
/// read. Both come in order of time, so it holds only the blocks that are still open, and any that are wrong.
class TotalsCheck {
 public:
  /// Checks the blocks that lie wholly in the period. That takes up the session until finish().
  TotalsCheck(db::BlockingSession& session, db::CheckedPeriod period,
              const std::optional<seal::Pruned>& pruned, SealVerdict& verdict);

  /// Call this for each request, in order of id.
  void take(const seal::Entry& entry, const seal::RowId& id);
  void finish();

 private:
  struct Block {
    auto operator<=>(const Block&) const = default;

    base::UtcSecond starts;
    std::int64_t minutes;
    std::int64_t user_id;
    std::int64_t sgc;
    std::int64_t subclass;
    std::size_t operation;  ///< its place in `operations_`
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

  void subtract_stored(seal::Instant until);
  void add(const Block& block, const Difference& more);
  std::size_t place_of(std::string_view operation);
  void wrong(std::string detail);

  db::BlockingSession& session_;
  db::CheckedPeriod period_;
  std::optional<base::UtcSecond> pruned_before_;
  SealVerdict& verdict_;
  seal::RowId cursor_{};
  bool counts_twice_ = false;
  bool has_more_stored_ = true;
  seal::Instant stored_until_ = seal::Instant::min();
  std::vector<std::string> operations_;
  std::unordered_map<Block, Difference, HashOfBlock> differences_;
};

}  // namespace server
