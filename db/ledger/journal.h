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
  Journal(LedgerStore& store, Readiness& readiness, Clock& clock, const Deadlines& deadlines,
          std::size_t lanes);

  /// Throws Refusal if the node cannot sell. Call it before planning by the node's clock.
  void require_ready() const;

  /// The first commit: the request and its TID. Unless this throws, decides on a replay, or refuses a request
  /// that does not keep its refusal, finish() must follow. Throws Error, or Refusal if the node cannot sell.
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

  /// Whether find() would give tokens, or wait for some.
  base::Task<bool> may_have_tokens(int user_id, const std::string& message_id);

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
  base::Task<std::optional<LedgerEntry>> await_tokens(const std::string& id);

  LedgerStore& store_;
  Readiness& readiness_;
  Clock& clock_;
  Deadlines deadlines_;
  base::Batcher<Slot<Request>> requests_;
  base::Batcher<Slot<ResultWrite>> results_;
  base::TaskGroup overdue_results_;
};

}  // namespace db
