#include "server/seal/row_check.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"

namespace server {
namespace {

std::string table_of(seal::Kind kind) {
  if (kind == seal::Kind::kRequest) return "ledger";
  return kind == seal::Kind::kAudit ? "audit" : fmt::format("{}s", to_string(kind));
}

}  // namespace

RowCheck::RowCheck(db::BlockingSession& session, seal::Kind kind, const Terms& terms, SealVerdict& verdict)
    : rows_(session, kind, terms.period), kind_(kind), terms_(terms), verdict_(verdict) {
  next_row();
}

void RowCheck::take(const db::SealBatch& batch) {
  compare_before(batch.lowest_to_come);
  for (std::size_t i = 0; i < std::min(batch.ids.size(), batch.hashes.size()); ++i)
    leaves_.push({batch.ids[i], batch.hashes[i], batch.first_index + i, batch.doubts});
}

void RowCheck::finish() {
  compare_before(std::nullopt);
  pass_intact_row(seal::Instant::max());
}

void RowCheck::next_row() {
  while ((row_ = rows_.next())) {
    if (const std::optional<seal::RowId> id = row_->id()) {
      row_id_ = *id;
      return;
    }
    report(SealFinding::Kind::kInserted, "without an id", row_->summary(), row_->time());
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
    if (!leaves_.empty() && leaves_.top().id == row_id_) {
      judge_sealed(*row_);
    } else {
      judge_unsealed(*row_);
    }
    next_row();
  }
}

void RowCheck::judge_sealed(const seal::Entry& entry) {
  const seal::Hash hash = seal::leaf_hash(entry.bytes());
  bool is_intact = true;
  Leaf first = leaves_.top();
  for (; !leaves_.empty() && leaves_.top().id == row_id_; leaves_.pop()) {
    is_intact &= leaves_.top().hash == hash;
    if (leaves_.top().index < first.index) first = leaves_.top();
  }
  notice(entry, first.doubts);
  if (kind_ == seal::Kind::kRequest) {
    // A statement from before the log began comes before the leaves of all that it covers.
    const std::optional<seal::Pruned>& pruned = terms_.pruned;
    const bool is_later =
        pruned && (pruned->size == 0 ? (first.doubts & seal::kMisdated) != 0 : first.index >= pruned->size);
    terms_.totals.take(entry, row_id_,
                       is_later ? TotalsCheck::Age::kAfterPruning : TotalsCheck::Age::kBeforePruning);
  }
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
  const bool is_request = kind_ == seal::Kind::kRequest;
  const auto waiting = terms_.waiting.find(kind_);
  const bool has_position =
      waiting != terms_.waiting.end() && std::ranges::binary_search(waiting->second, row_id_);
  if (is_request)
    terms_.totals.take(entry, row_id_,
                       has_position ? TotalsCheck::Age::kUnsealed : TotalsCheck::Age::kBeforePruning);
  if (has_position || (is_request && !entry.field("settled_at"))) {
    ++verdict_.waiting;
    return notice(entry, progress.is_far_from(entry, progress.due) ? seal::kMisdated : 0);
  }
  const auto fail = [&](SealFinding::Kind kind, std::string_view why) {
    report(kind, row_id_text(kind_, row_id_), fmt::format("{}; {}", entry.summary(), why), entry.time());
  };
  const bool is_awaited = progress.awaits(kind_, row_id_, entry);
  if (is_awaited && !progress.complete)
    return fail(SealFinding::Kind::kUnsealed, "sealing has not yet caught up");
  if (entry.date() > progress.due && !entry.is_misdated())
    return fail(SealFinding::Kind::kUnsealed, "it has no position, and no node was sealing then");
  if (!is_awaited) return fail(SealFinding::Kind::kInserted, "it has no position, so it was slipped in");
  ++verdict_.waiting;
}

void RowCheck::notice(const seal::Entry& entry, seal::Doubts doubts) {
  if (doubts == 0) return;
  if (const std::optional<seal::Instant> at = entry.time(); at && !terms_.period.overlaps(*at, *at)) return;
  const auto add = [&](SealFinding::Kind kind, std::string_view why) {
    verdict_.notice(
        {kind, fmt::format("{}; {}", entry.summary(), why), table_of(kind_), row_id_text(kind_, row_id_)},
        base::printable(entry.field("at").value_or("never").substr(0, 10)));
  };
  if ((doubts & seal::kMisdated) != 0) add(SealFinding::Kind::kMisdated, "its date is far from its position");
  if ((doubts & seal::kUnvouched) != 0)
    add(SealFinding::Kind::kUnvouched, "no node with the seal's key made it");
}

void RowCheck::report(SealFinding::Kind kind, const std::string& id, std::string detail,
                      std::optional<seal::Instant> at) {
  const bool is_in_period =
      kind_ == seal::Kind::kRequest || terms_.period.is_whole() || (at && terms_.period.overlaps(*at, *at));
  const bool may_have_been = kind == SealFinding::Kind::kEdited || kind == SealFinding::Kind::kDeleted;
  if (is_in_period || may_have_been)
    (is_in_period ? verdict_ : undated_).add({kind, std::move(detail), table_of(kind_), id});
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
