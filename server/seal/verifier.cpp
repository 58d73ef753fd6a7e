#include "server/seal/verifier.h"

#include "db/seal/definitions.h"
#include "server/seal/log_check.h"
#include "server/seal/row_check.h"
#include "server/seal/totals_check.h"

namespace server {
namespace {

/// Tells the caller how far a pass over the log has come.
struct Pass {
  void note(const db::SealBatch& batch) {
    done += batch.hashes.size();
    if (check.on_progress) check.on_progress(stage, done, all);
  }

  const LedgerCheck& check;
  std::string_view stage;
  std::uint64_t all = 0;
  std::uint64_t done = 0;
};

void check_rows(db::SealLog& log, db::BlockingSession& session, const RowCheck::Terms& terms, Pass pass,
                SealVerdict& verdict) {
  for (const seal::Kind kind : seal::kRowKinds) {
    RowCheck rows(session, kind, terms, verdict);
    log.read(kind, [&](const db::SealBatch& batch) {
      rows.take(batch);
      pass.note(batch);
    });
    rows.finish();
  }
}

}  // namespace

SealVerdict verify_ledger(const LedgerCheck& check) {
  db::BlockingSession for_log(check.database);
  db::BlockingSession for_rows(check.database);
  db::BlockingSession for_totals(check.database);
  const std::string snapshot = for_log.freeze();
  for_rows.freeze_at(snapshot);
  for_totals.freeze_at(snapshot);
  db::require_current_schema(for_log);

  SealVerdict verdict;
  for (std::string& text : db::altered_definitions(for_log))
    verdict.add({SealFinding::Kind::kDefinition, std::move(text)});

  db::SealLog log(for_log);
  LogCheck tree(log, check.checkpoint, check.keys, verdict);
  const std::uint64_t size = verdict.latest ? verdict.latest->size : 0;
  Pass pass{check, "the log", size};
  log.read(std::nullopt, [&](const db::SealBatch& batch) {
    tree.take(batch);
    pass.note(batch);
  });
  tree.finish();
  if (!tree.progress()) return verdict;

  // The totals of the pruned days have one hash, so a period that reaches into them takes them all in.
  db::CheckedPeriod period = check.period;
  if (const std::optional<seal::Pruned>& pruned = tree.pruned(); pruned && period.from < pruned->before) {
    period.from.reset();
    if (period.until) period.until = std::max(*period.until, pruned->before);
  }
  TotalsCheck totals(for_totals, period, tree.pruned(), verdict);
  const RowCheck::Terms terms{period, *tree.progress(), tree.pruned(),
                              db::waiting_after(for_log, tree.progress()->position), totals};
  check_rows(log, for_rows, terms, {check, "the rows", size}, verdict);
  totals.finish();
  if (check.on_end) check.on_end(for_log);
  return verdict;
}

seal::Proof prove_request(db::BlockingSession& session, const seal::RowId& id) {
  session.freeze();
  db::require_current_schema(session);
  seal::Proof proof;
  db::EntryReader rows(session, seal::Kind::kRequest, std::span(&id, 1));
  while (const std::optional<seal::Entry> entry = rows.next()) proof.entry = entry->bytes();
  if (proof.entry.empty())
    throw std::runtime_error(
        "The ledger has no settled entry with that id. `stsvend ledger --json` shows the ids.");

  db::SealLog log(session);
  const std::optional<db::SealHead> head = log.head();
  const std::optional<std::uint64_t> index = log.index_of_request(id);
  if (!head || !index)
    throw std::runtime_error("That entry is not sealed. If it is new, try again in a minute.");
  proof.checkpoint = seal::Checkpoint::parse(head->checkpoint);
  proof.index = *index;
  proof.path = seal::inclusion_path(*index, proof.checkpoint.size, log.subtrees());
  if (!proof.holds())
    throw std::runtime_error(
        "That entry is not as it was sealed, or the log was edited. Run `stsvend ledger verify`.");
  return proof;
}

}  // namespace server
