#include "server/seal/row_sealer.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/log.h"
#include "base/text.h"
#include "db/ledger/deadlines.h"

namespace server {
namespace {

using seal::Kind;
using seal::RowId;

constexpr std::size_t kEntriesPerPage = 4'096;
/// The rows are read again of each range of so many sealed ids that has gained one.
constexpr std::size_t kIdsPerRange = 512;
/// While the sweep is far behind, no more ids than this are kept above the floor.
constexpr std::size_t kMostSealedIds = 4'000'000;
constexpr std::chrono::seconds kLongestRound{5};
constexpr std::chrono::seconds kLatestAfterPeriod{10};
/// A row that is older than this when it appears has been backdated.
constexpr std::chrono::minutes kOldestNewRow{10};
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
  /// It is read first, so every later statement sees what it vouches for.
  db::LedgerMoment moment;
  LogWriter writer;
  base::Deadline ends = base::after(kLongestRound);
  db::SealBatch batch;
  seal::ByRowKind<std::vector<RowId>> uncommitted;
};

bool RowSealer::must_rewind(const db::LedgerMoment& moment, seal::Instant wall, const RowId& floor) const {
  // Whoever can write to the database can move the sweep, but not the clocks.
  return moment.sweep < floor && std::chrono::abs(moment.clock - wall) <= options_.most_skew &&
         floor > seal::first_id_at(std::min(moment.clock, wall) - db::Deadlines::kSweepLag);
}

void RowSealer::note_clock(seal::Instant clock) {
  earliest_clocks_[1] = std::min(earliest_clocks_[1], clock);
}

bool RowSealer::watch_clock(db::BlockingSession& session, seal::Instant wall) {
  const db::LedgerMoment moment = db::ledger_moment(session, options_.node);
  note_clock(moment.clock);
  return must_rewind(moment, wall, floors_[Kind::kRequest]);
}

bool RowSealer::seal(db::BlockingSession& session, seal::Instant wall, bool is_last) {
  Round round{session, wall, db::ledger_moment(session, options_.node),
              LogWriter(session, key_, known_ ? known_->log : key_.verifier().name())};
  note_clock(round.moment.clock);
  require_known(round);
  require_known_signer(round);
  follow(round);
  add_statements(round);
  seal::Progress& progress = round.writer.progress();
  progress.due = round.moment.clock + options_.every + kLatestAfterPeriod;
  const bool is_whole =
      std::ranges::all_of(seal::kRowKinds, [&](Kind kind) { return seal_rows(round, kind); });
  if (is_whole) progress.complete = round.moment.quiet;
  if (is_whole && is_last && !round.moment.has_other_nodes) progress.due = round.moment.clock;
  commit(round);
  if (is_whole && base::Clock::now() > clocks_noted_since_ + kOldestNewRow) {
    earliest_clocks_ = {earliest_clocks_[1], round.moment.clock};
    clocks_noted_since_ = base::Clock::now();
  }
  return !is_whole;
}

void RowSealer::require_known(Round& round) {
  if (!known_ || round.writer.leads_from(*known_)) return;
  for (const std::string& note : db::SealLog(round.session).statements()) {
    if (!key_.verifier().has_signed(note) || !seal::Statement::parse(note).excuses(*known_)) continue;
    followed_.reset();
    return;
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

void RowSealer::follow(Round& round) {
  if (followed_ && !round.writer.leads_from(*followed_)) followed_.reset();
  seal::ByRowKind<RowId>& floors = round.writer.progress().floors;
  for (const Kind kind : seal::kRowKinds) {
    if (followed_) floors[kind] = std::max(floors[kind], floors_[kind]);
  }
  if (must_rewind(round.moment, round.wall, floors[Kind::kRequest])) {
    floors[Kind::kRequest] =
        seal::first_id_at(std::min(round.moment.clock, round.wall) - db::Deadlines::kSweepLag);
    followed_.reset();
  }
  const std::optional<seal::Checkpoint> before = std::exchange(followed_, std::nullopt);
  const seal::Checkpoint& now = round.writer.checkpoint();
  if (!before) sealed_ = {};
  floors_ = floors;
  for (const Kind kind : seal::kRowKinds) {
    const std::uint64_t first = before ? before->size : 0;
    remember(kind, first == now.size
                       ? std::vector<RowId>()
                       : db::SealLog(round.session).ids_from(kind, floors[kind], first, now.size));
  }
  followed_ = now;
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

bool RowSealer::seal_rows(Round& round, Kind kind) {
  round.batch = {.kind = kind};
  for (db::IdRange range : unsealed_ranges(round, kind)) {
    while (const std::optional<RowId> next = read_page(round, kind, range)) {
      range.first = *next;
      raise_floor(round, kind, next);
      commit(round);
      if (base::Clock::now() > round.ends || sealed_[kind].size() > kMostSealedIds) return false;
    }
    if (round.batch.ids.size() >= kEntriesPerPage) commit(round);
  }
  raise_floor(round, kind, std::nullopt);
  round.uncommitted[kind] = round.batch.ids;
  round.writer.add(std::exchange(round.batch, {}));
  return true;
}

std::vector<db::IdRange> RowSealer::unsealed_ranges(Round& round, Kind kind) const {
  const std::vector<RowId>& sealed = sealed_[kind];
  std::vector<RowId> bounds{floors_[kind]};
  for (std::size_t i = kIdsPerRange; i < sealed.size(); i += kIdsPerRange) bounds.push_back(sealed[i]);
  const std::vector<std::size_t> counts = db::count_between(round.session, kind, bounds);
  std::vector<db::IdRange> ranges;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] != kIdsPerRange) ranges.push_back({bounds[i], bounds[i + 1]});
  }
  ranges.push_back({bounds.back()});
  return ranges;
}

/// Gives where the next page starts, if there may be one.
std::optional<RowId> RowSealer::read_page(Round& round, Kind kind, const db::IdRange& range) {
  const std::optional<seal::Instant> complete = round.writer.progress().complete;
  // What is not sealed stays as it is, for `stsvend ledger verify` to name.
  const auto is_backdated = [&](const seal::Entry& entry) {
    if (!complete) return false;
    const seal::Instant oldest = std::min(*complete, std::ranges::min(earliest_clocks_)) - kOldestNewRow;
    if (kind != Kind::kRequest) return entry.time() < oldest;
    // A request that got no token may have waited for any time to be settled.
    return entry.is_misdated() || entry.time("settled_at") < oldest ||
           (entry.field("outcome") == "issued" && entry.time() < oldest);
  };
  db::copy_settled_entries(round.session, kind, range, kEntriesPerPage);
  std::size_t count = 0;
  std::optional<RowId> last;
  while (const std::optional<std::string_view> line = round.session.next_line()) {
    const seal::Entry entry(kind, *line);
    const std::optional<RowId> id = entry.id();
    ++count;
    if (!id || std::exchange(last, id) == id) continue;
    if (std::ranges::binary_search(sealed_[kind], *id) || is_backdated(entry)) continue;
    round.batch.ids.push_back(*id);
    round.batch.hashes.push_back(seal::leaf_hash(*line));
  }
  if (count < kEntriesPerPage || !last) return std::nullopt;
  return id_after(kind, *last);
}

/// Every row before `read_until`, or every one if it is empty, is in the log or will be with the next commit.
void RowSealer::raise_floor(Round& round, Kind kind, const std::optional<RowId>& read_until) {
  const seal::Instant now = std::min(round.moment.clock, round.wall);
  RowId& floor = round.writer.progress().floors[kind];
  RowId safe = std::min(round.moment.sweep, seal::first_id_at(now - db::Deadlines::kSweepLag));
  if (kind != Kind::kRequest) {
    const seal::Instant old = std::min(now, round.moment.quiet) - kOldestNewRow;
    safe = db::end_of_old_rows(round.session, kind, floor, old, read_until);
  }
  floor = std::max(floor, std::min(safe, read_until.value_or(safe)));
}

void RowSealer::commit(Round& round) {
  const Kind kind = round.batch.kind;
  round.uncommitted[kind].insert(round.uncommitted[kind].end(), round.batch.ids.begin(),
                                 round.batch.ids.end());
  round.writer.add(std::exchange(round.batch, {.kind = kind}));
  round.writer.commit(kSealActor);
  const seal::Checkpoint& checkpoint = round.writer.checkpoint();
  if (!known_ || known_->note != checkpoint.note) log_checkpoint(checkpoint, key_.verifier());
  known_ = followed_ = checkpoint;
  floors_ = round.writer.progress().floors;
  for (const Kind each : seal::kRowKinds) remember(each, std::exchange(round.uncommitted[each], {}));
}

void RowSealer::remember(Kind kind, std::vector<RowId> ids) {
  std::vector<RowId>& sealed = sealed_[kind];
  std::ranges::sort(ids);
  if (!ids.empty()) {
    const auto first_later = std::ranges::upper_bound(sealed, ids.front());
    const std::vector<RowId> later(first_later, sealed.end());
    sealed.erase(first_later, sealed.end());
    std::ranges::merge(later, ids, std::back_inserter(sealed));
  }
  sealed.erase(sealed.begin(), std::ranges::lower_bound(sealed, floors_[kind]));
}

}  // namespace server
