#pragma once

#include "base/async/batcher.h"
#include "db/ledger/readiness.h"

namespace db {

/// Tokens were not saved, since they no longer fit the meter's record. Their request still needs a result.
struct OutdatedTokens : std::exception {};

/// The ledger's protocol: how a vend is recorded, and found again. It holds no SQL, and reaches the database
/// and the time only through LedgerStore and Clock.
///
/// Concurrent requests share a commit, and so do concurrent results. The two kinds go side by side, so that
/// a request which waits for a lock never holds up tokens that have been paid for.
class Journal {
 public:
  /// Returns a request's id in a form that shows who made it.
  using Vouch = std::function<std::string(const Request&)>;

  /// What a meter's reference has been used for.
  struct Referenced {
    std::optional<LedgerEntry> entry;  ///< empty if it was issued, but the ledger does not have it
  };

  Journal(LedgerStore& store, Readiness& readiness, Clock& clock, const Deadlines& deadlines,
          std::size_t lanes, Vouch vouch = nullptr);

  /// Throws Refusal if the node cannot sell. Call it before planning by the node's clock.
  void require_ready() const;

  /// The first commit: the request and its TID. Unless this throws, finds that another answers for it, or
  /// refuses a request that does not keep its refusal, finish() must follow. Throws Error, or Refusal if the
  /// node cannot sell.
  base::Task<> begin(Request& request);

  /// Whether a module may still be asked: not if the tokens could not be saved. Safe from any thread.
  bool may_ask_module(const Request& request) const;

  /// Records that a module failed, and which one is asked next. If this returns false, ask no other.
  base::Task<bool> fail_over(const Request& request, int attempt, const Result& failure,
                             const std::string& next_module);

  /// The second commit. Tries again for a while if the database is lost, and then throws Error: the tokens
  /// may or may not be saved. Returns false if another node had given the request up, or the database has
  /// lost it: they must then go to no one. May throw OutdatedTokens, unless the request has
  /// RecordUse::kCompared.
  base::Task<bool> finish(const Request& request, const Result& result);

  /// The user's latest request under this messageId that has tokens. Waits for one in flight on any node.
  base::Task<std::optional<LedgerEntry>> find(int user_id, const std::string& message_id);

  /// Does as find(), but if it finds none, no request that a node has already read will get any.
  base::Task<std::optional<LedgerEntry>> find_or_rule_out(int user_id, const std::string& message_id);

  /// Finds the request that has tokens under a meter's reference, and waits for one in flight. Before its
  /// tokens go to anyone, confirm() must agree.
  base::Task<std::optional<Referenced>> find(const sts::MeterPan& pan, const std::string& reference);
  /// Counts that an entry's tokens are given again. Returns false if a fail-over has lost them.
  base::Task<bool> confirm(const LedgerEntry& entry) { return store_.count_repeat(entry.id); }

  /// For a request that is not to be recorded: decides, as begin() would, whether an earlier one answers for
  /// it.
  base::Task<> look_for_earlier(Request& request);

  /// Returns the line that an entry's `arguments` would be for a call with these.
  base::Task<std::string> in_words(const base::Json& arguments) { return store_.in_words(arguments); }

  /// Makes one last try to save the overdue results.
  base::Task<> stop();

 private:
  /// An item in a batch. Its error is its own: the others may have succeeded.
  template <class Item>
  struct Slot {
    Item& item;
    std::exception_ptr error;
  };
  using ResultWrite = LedgerStore::ResultWrite;

  template <class Item>
  base::Task<> commit_batch(const std::vector<Slot<Item>*>& batch);
  base::Task<> commit(const std::vector<Request*>& batch);
  base::Task<> commit(const std::vector<ResultWrite*>& batch);

  base::Task<bool> save(const Request& request, const Result& result);
  base::Task<> save_when_possible(Request request, Result result);
  base::Task<std::optional<LedgerEntry>> await_result(const std::string& id);

  LedgerStore& store_;
  Readiness& readiness_;
  Clock& clock_;
  Deadlines deadlines_;
  Vouch vouch_;
  base::Batcher<Slot<Request>> requests_;
  base::Batcher<Slot<ResultWrite>> results_;
  base::TaskGroup overdue_results_;
};

}  // namespace db
