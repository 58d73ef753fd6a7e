#include "server/seal/row_check.h"

#include <fmt/core.h>

namespace server {
namespace {

constexpr seal::ByRowKind<std::string_view> kTableNames{{"ledger", "audit", "repeats"}};

}  // namespace

RowCheck::RowCheck(db::BlockingSession& session, seal::Kind kind, const Terms& terms, SealVerdict& verdict)
    : session_(session), kind_(kind), terms_(terms), verdict_(verdict) {
  db::copy_all_entries(session, kind, terms.period);
  next_row();
}

void RowCheck::take(const db::SealBatch& batch) {
  compare_before(batch.lowest_to_come);
  for (std::size_t i = 0; i < std::min(batch.ids.size(), batch.hashes.size()); ++i)
    leaves_.push({batch.ids[i], batch.hashes[i], batch.first_index + i});
}

void RowCheck::finish() {
  compare_before(std::nullopt);
  pass_intact_row(seal::Instant::max());
}

void RowCheck::next_row() {
  while ((row_ = session_.next_line())) {
    const seal::Entry entry(kind_, *row_);
    if (const std::optional<seal::RowId> id = entry.id()) {
      row_id_ = *id;
      if (kind_ == seal::Kind::kRequest) terms_.on_request(entry, *id);
      return;
    }
    report(SealFinding::Kind::kInserted, "without an id", entry.summary(), entry.time());
  }
}

void RowCheck::compare_before(const std::optional<seal::RowId>& end) {
  while (row_ || !leaves_.empty()) {
    const bool is_leaf_first = !leaves_.empty() && (!row_ || leaves_.top().id < row_id_);
    if (end && (is_leaf_first ? leaves_.top().id : row_id_) >= *end) return;
    if (is_leaf_first || !row_) {
      judge_missing(leaves_.top());
      leaves_.pop();
      continue;
    }
    const seal::Entry entry(kind_, *row_);
    if (!leaves_.empty() && leaves_.top().id == row_id_) {
      judge_sealed(entry);
    } else {
      judge_unsealed(entry);
    }
    next_row();
  }
}

void RowCheck::judge_sealed(const seal::Entry& entry) {
  const seal::Hash hash = seal::leaf_hash(entry.bytes());
  bool is_intact = true;
  for (; !leaves_.empty() && leaves_.top().id == row_id_; leaves_.pop())
    is_intact &= leaves_.top().hash == hash;
  if (!is_intact) {
    report(SealFinding::Kind::kEdited, row_id_text(kind_, row_id_), "now " + entry.summary(), entry.time());
  } else if (terms_.period.is_whole()) {
    ++verdict_.checked;
  } else if (const std::optional<seal::Instant> at = entry.time()) {
    if (terms_.period.overlaps(*at, *at)) ++verdict_.checked;
    pass_intact_row(*at);
  }
}

void RowCheck::judge_missing(const Leaf& leaf) {
  std::string detail = fmt::format("entry {} of the log", leaf.index);
  if (kind_ == seal::Kind::kRequest) {
    if (leaf.id < request_ids_.first || (request_ids_.end && leaf.id >= *request_ids_.end)) return;
    if (terms_.pruned && terms_.pruned->covers(leaf.index, leaf.id)) {
      ++verdict_.pruned;
      return;
    }
    detail += fmt::format(", dated about {:.19}", seal::instant_text(seal::time_of_id(leaf.id)));
  }
  report(SealFinding::Kind::kDeleted, row_id_text(kind_, leaf.id), std::move(detail), std::nullopt);
}

void RowCheck::judge_unsealed(const seal::Entry& entry) {
  const seal::Progress& progress = terms_.progress;
  const std::optional<seal::Instant> at = entry.time();
  const bool is_open = kind_ == seal::Kind::kRequest && !entry.field("settled_at");
  const std::optional<seal::Instant> settled =
      kind_ == seal::Kind::kRequest && !is_open ? entry.time("settled_at") : at;
  const auto fail = [&](SealFinding::Kind kind, std::string_view why) {
    report(kind, row_id_text(kind_, row_id_), fmt::format("{}; {}", entry.summary(), why), at);
  };
  if (row_id_ < progress.floors[kind_])
    return fail(SealFinding::Kind::kInserted, "it came after its time was sealed");
  if (!progress.complete) return fail(SealFinding::Kind::kUnsealed, "sealing has not yet caught up");
  if (!settled || entry.is_misdated() || (!is_open && *settled < *progress.complete))
    return fail(SealFinding::Kind::kInserted, "it came after its time was sealed");
  if (*settled > progress.due)
    return fail(SealFinding::Kind::kUnsealed, "it was slipped in, or written while no node was sealing");
  ++verdict_.waiting;
}

void RowCheck::report(SealFinding::Kind kind, const std::string& id, std::string detail,
                      std::optional<seal::Instant> at) {
  const bool is_in_period =
      kind_ == seal::Kind::kRequest || terms_.period.is_whole() || (at && terms_.period.overlaps(*at, *at));
  const bool may_have_been = kind == SealFinding::Kind::kEdited || kind == SealFinding::Kind::kDeleted;
  if (is_in_period || may_have_been)
    (is_in_period ? verdict_ : undated_).add({kind, std::move(detail), std::string(kTableNames[kind_]), id});
}

void RowCheck::pass_intact_row(seal::Instant at) {
  const seal::Instant before = std::exchange(last_intact_at_, at);
  if (undated_.is_intact()) return;
  const SealVerdict between = std::exchange(undated_, {});
  if (!terms_.period.overlaps(std::min(before, at), std::max(before, at))) return;
  for (const SealFinding& finding : between.findings) verdict_.add(finding);
  verdict_.found += between.found - between.findings.size();
}

}  // namespace server
