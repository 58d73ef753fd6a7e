#include "server/seal/row_sealer.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/log.h"
#include "base/text.h"
#include "db/seal/positions.h"

namespace server {
namespace {

using seal::Kind;
using seal::RowId;

constexpr std::size_t kEntriesPerPage = 4'096;
constexpr std::chrono::seconds kLongestRound{5};
constexpr std::chrono::seconds kLatestAfterPeriod{10};
constexpr const char* kSealActor = "stsvend";

/// In parts, since the log would escape the note's line ends and its dash.
void log_checkpoint(const seal::Checkpoint& checkpoint, const seal::VerifierKey& key) {
  const std::string_view note = base::trim(checkpoint.note);
  base::log(base::LogLevel::kInfo, "checkpoint",
            {{"log", checkpoint.log},
             {"size", std::to_string(checkpoint.size)},
             {"root", seal::to_base64(checkpoint.root)},
             {"key", key.name()},
             {"signature", note.substr(note.rfind(' ') + 1)}});
}

}  // namespace

struct RowSealer::Round {
  db::BlockingSession& session;
  seal::Instant wall;
  db::LedgerMoment moment;
  LogWriter writer;
  base::Deadline ends = base::after(kLongestRound);
};

bool RowSealer::seal(db::BlockingSession& session, seal::Instant wall, bool is_last) {
  const db::LedgerMoment moment = db::ledger_moment(session, options_.node);
  const bool is_placing = db::place_entries(session);
  Round round{session, wall, moment, LogWriter(session, key_, known_ ? known_->log : key_.verifier().name())};
  require_known(round);
  require_known_signer(round);
  add_statements(round);
  seal::Progress& progress = round.writer.progress();
  progress.due = moment.clock + options_.every + kLatestAfterPeriod;
  while (true) {
    const bool has_more = seal_next_positions(round);
    if (!has_more && (is_placing || progress.floors.empty())) break;
    commit(round);
    if (base::Clock::now() > round.ends) return true;
    if (!has_more) seal_older_rows(round);
  }
  if (!is_placing) progress.complete = moment.steady_clock;
  if (!is_placing && is_last && !moment.has_other_nodes) progress.due = moment.clock;
  commit(round);
  return is_placing;
}

void RowSealer::require_known(Round& round) {
  if (!known_ || round.writer.leads_from(*known_)) return;
  for (const std::string& note : db::SealLog(round.session).statements()) {
    if (key_.verifier().has_signed(note) && seal::Statement::parse(note).excuses(*known_)) return;
  }
  const seal::Checkpoint& stored = round.writer.checkpoint();
  throw db::BrokenLog(
      fmt::format("The log has {} entries, and does not lead from this node's checkpoint of {}.", stored.size,
                  known_->size));
}

void RowSealer::require_known_signer(Round& round) const {
  // A key is replaced by starting a node with the new one. Any other key is a stranger's, or this node's
  // successor.
  const std::string& signer = round.writer.progress().signer;
  if (!known_ || options_.shares_log || signer == key_.verifier().text() ||
      seal::VerifierKey::parse(signer).has_signed(known_->note))
    return;
  throw db::BrokenLog(fmt::format(
      "Another key has signed the log: {}. If it replaces this node's, restart the node with it.", signer));
}

void RowSealer::add_statements(Round& round) {
  // Nodes that share a log may take turns with their keys. Each says so once.
  const std::string& signer = round.writer.progress().signer;
  if (signer != key_.verifier().text() && !replaced_keys_.contains(signer)) {
    round.writer.add(seal::Statement{seal::KeyReplaced{signer}});
    commit(round);
    replaced_keys_.insert(signer);
    base::log(base::LogLevel::kWarning, "the log was last signed with another key", {{"key", signer}});
  }
  if (pruning_ && round.writer.leads_from(pruning_->second)) {
    round.writer.add(seal::Statement{pruning_->first});
    commit(round);
  }
  pruning_.reset();
}

bool RowSealer::seal_next_positions(Round& round) {
  seal::Progress& progress = round.writer.progress();
  const db::PlacedRows placed = db::placed_after(round.session, progress.position, kEntriesPerPage);
  for (const auto& [kind, ids] : placed.ids) {
    std::map<seal::Doubts, db::SealBatch> batches;
    db::EntryReader rows(round.session, kind, ids);
    while (const std::optional<seal::Entry> entry = rows.next()) {
      const seal::Doubts doubts = doubts_about(round, *entry);
      db::SealBatch& batch = batches.try_emplace(doubts, db::SealBatch{kind, doubts}).first->second;
      batch.ids.push_back(entry->id().value());
      batch.hashes.push_back(seal::leaf_hash(entry->bytes()));
    }
    for (auto& [doubts, batch] : batches) round.writer.add(std::move(batch));
  }
  progress.position = placed.last;
  return placed.has_more;
}

seal::Doubts RowSealer::doubts_about(Round& round, const seal::Entry& entry) const {
  const bool is_misdated =
      round.writer.progress().is_far_from(entry, std::min(round.moment.clock, round.wall));
  const auto text = [&](std::string_view name) { return entry.field(name).value_or(""); };
  const bool is_unvouched = !options_.shares_log && entry.field("outcome") == "issued" &&
                            !voucher_.has_signed(text("id"), text("node"), text("pan"));
  return (is_misdated ? seal::kMisdated : 0) | (is_unvouched ? seal::kUnvouched : 0);
}

/// Seals a page of the rows that were there before the log followed positions.
void RowSealer::seal_older_rows(Round& round) {
  seal::Progress& progress = round.writer.progress();
  const auto [kind, floor] = *progress.floors.begin();
  std::vector<std::pair<RowId, seal::Hash>> leaves;
  std::size_t count = 0;
  RowId last = floor;
  db::EntryReader rows(round.session, kind, {floor}, kEntriesPerPage);
  for (; const std::optional<seal::Entry> entry = rows.next(); ++count) {
    last = entry->id().value();
    if (progress.awaits(kind, last, *entry)) leaves.emplace_back(last, seal::leaf_hash(entry->bytes()));
  }
  // These are read afterwards, so they have each newer row that the page has.
  const std::vector<RowId> waiting = db::waiting_after(round.session, progress.position)[kind];
  const std::vector<RowId> sealed = db::SealLog(round.session).ids_around(kind, floor, last);
  db::SealBatch batch{kind};
  for (const auto& [id, hash] : leaves) {
    if (std::ranges::binary_search(waiting, id) || std::ranges::binary_search(sealed, id)) continue;
    batch.ids.push_back(id);
    batch.hashes.push_back(hash);
  }
  round.writer.add(std::move(batch));
  progress.floors[kind] = id_after(kind, last);
  if (count < kEntriesPerPage) progress.floors.erase(kind);
}

void RowSealer::commit(Round& round) {
  round.writer.commit(kSealActor);
  const seal::Checkpoint& checkpoint = round.writer.checkpoint();
  if (!known_ || known_->note != checkpoint.note) log_checkpoint(checkpoint, key_.verifier());
  known_ = checkpoint;
}

}  // namespace server
