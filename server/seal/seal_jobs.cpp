#include "server/seal/seal_jobs.h"

#include <fmt/core.h>

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "db/seal/totals.h"
#include "server/seal/row_sealer.h"
#include "server/seal/verifier.h"

namespace server {
namespace {

constexpr std::chrono::seconds kLongestSealSilence{20};
constexpr std::chrono::seconds kLongestSilenceAtStop{2};
constexpr std::chrono::seconds kLateEnoughForAlert{60};
constexpr std::chrono::minutes kPauseAfterFindings{10};
/// Rounds take up a twentieth of the time at most, unless that would part them by more than this.
constexpr std::chrono::seconds kLongestStretch{5};

std::optional<seal::Checkpoint> read_kept_checkpoint(const std::filesystem::path& file) {
  if (file.empty() || !exists(file)) return std::nullopt;
  try {
    return seal::Checkpoint::parse(base::read_text_file(file));
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(
        fmt::format("seal.checkpoint_file: {} is no checkpoint. {}", file.string(), error.what()));
  }
}

struct PruningCheck {
  SealVerdict verdict;
  seal::Pruned pruned;
};

/// The totals will stand for the rows, so both must be right before the rows may go.
std::optional<PruningCheck> check_for_pruning(LedgerCheck check, int days_kept, seal::Instant wall) {
  const auto latest = std::chrono::floor<std::chrono::seconds>(wall) - std::chrono::days(days_kept);
  {
    db::BlockingSession session(check.database);
    check.period.until = db::next_pruning(session, days_kept, latest);
  }
  if (!check.period.until) return std::nullopt;
  seal::Pruned pruned{*check.period.until};
  check.on_end = [&](db::BlockingSession& session) { pruned.totals = db::hash_of_totals(session, pruned); };
  SealVerdict verdict = verify_ledger(check);
  if (verdict.is_intact() && verdict.has_unsettled_sales) return std::nullopt;
  pruned.size = verdict.latest ? verdict.latest->size : 0;
  pruned.ids = verdict.ids;
  return PruningCheck{std::move(verdict), pruned};
}

}  // namespace

db::Journal::Vouch vouch_for_sales(const config::Seal& settings, const std::string& node) {
  if (settings.key.empty()) return nullptr;
  return [voucher = seal::Voucher(seal::SigningKey::parse(settings.key)), node](const db::Request& request) {
    return voucher.sign(request.id, node, request.pan ? std::to_string(request.pan->number()) : "");
  };
}

SealJobs::SealJobs(const config::Settings& settings, db::Database& database, const db::Clock& clock)
    : settings_(settings), database_(database), clock_(clock) {
  if (settings.seal.key.empty()) return;
  sealer_ = std::make_unique<RowSealer>(
      seal::SigningKey::parse(settings.seal.key),
      RowSealer::Options{database.node(), settings.seal.every, settings.seal.shares_log},
      read_kept_checkpoint(settings.seal.checkpoint_file));
  threads_ = std::make_unique<base::Worker>(2);
}

SealJobs::~SealJobs() = default;

base::Task<bool> SealJobs::step(bool can_commit) {
  if (!sealer_) co_return false;
  if (pruning_) {
    std::exchange(pruning_, nullptr)(*sealer_);
    next_round_ = clock_.steady();
  }
  const auto job = [&] { return work(can_commit); };
  base::Expected<bool> has_more = co_await base::catching(threads_->run(job));
  if (const auto& known = sealer_->known()) note_ = known->note;
  if (std::exchange(has_sealed_all_, false)) {
    sealed_at_ = clock_.steady();
    is_caught_up_ = true;
    failure_.clear();
    contradiction_.clear();
  }
  try {
    co_return has_more.take();
  } catch (const Overtaken&) {
    co_return false;
  } catch (const db::BrokenLog& error) {
    if (std::exchange(contradiction_, error.what()) != error.what())
      base::log(base::LogLevel::kError, "the log is not extended", {{"cause", error.what()}});
    co_return false;
  } catch (const std::exception& error) {
    session_.reset();
    failure_ = error.what();
    if (can_commit && !is_cancelled_) throw;
    co_return false;
  }
}

bool SealJobs::work(bool can_commit) {
  const base::Deadline began = clock_.steady();
  if (!can_commit || began < next_round_) return false;
  if (!session_) {
    session_ = std::make_unique<db::BlockingSession>(
        db::BlockingSession::Options{settings_.database.url, true, kLongestSealSilence, &is_cancelled_});
  }
  const bool has_more = sealer_->seal(*session_, clock_.wall(), false);
  keep_checkpoint();
  if (has_more) return true;
  const base::Clock::duration stretch =
      std::min<base::Clock::duration>(20 * (clock_.steady() - began), kLongestStretch);
  next_round_ = began + std::max<base::Clock::duration>(settings_.seal.every, stretch);
  has_sealed_all_ = true;
  return false;
}

void SealJobs::keep_checkpoint() {
  const std::optional<seal::Checkpoint>& known = sealer_->known();
  if (!known || settings_.seal.checkpoint_file.empty() || known->note == kept_note_) return;
  base::write_file(settings_.seal.checkpoint_file, known->note, base::Readers::kEveryone);
  kept_note_ = known->note;
}

base::Task<> SealJobs::allow_pruning() {
  if (!sealer_ || !settings_.retention.ledger_days || !note_ || !is_caught_up_ || !contradiction_.empty() ||
      pruning_ || clock_.steady() < next_pruning_)
    co_return;
  const LedgerCheck check{{settings_.database.url, true, std::nullopt, &is_cancelled_},
                          seal::Checkpoint::parse(*note_)};
  const int days_kept = *settings_.retention.ledger_days;
  const auto job = [&] { return check_for_pruning(check, days_kept, clock_.wall()); };
  const std::optional<PruningCheck> result = co_await threads_->run(job);
  if (!result) co_return;
  const SealVerdict& verdict = result->verdict;
  if (verdict.is_intact() && verdict.latest) {
    pruning_ = [pruned = result->pruned, checked = *verdict.latest](RowSealer& sealer) {
      sealer.state_pruning(pruned, checked);
    };
    pruning_obstacle_.clear();
  } else {
    const SealFinding& first = verdict.findings.at(0);
    pruning_obstacle_ =
        fmt::format("{} {} {}: {}", to_string(first.kind), first.table, first.id, first.detail);
    next_pruning_ = clock_.steady() + kPauseAfterFindings;
  }
}

base::Task<> SealJobs::finish() {
  if (!sealer_ || !contradiction_.empty()) co_return;
  const auto job = [&] {
    session_.reset();
    db::BlockingSession session({settings_.database.url, true, kLongestSilenceAtStop});
    sealer_->seal(session, clock_.wall(), true);
    keep_checkpoint();
  };
  co_await threads_->run(job);
}

base::Task<std::optional<std::string>> SealJobs::checkpoint() {
  if (note_) co_return note_;
  co_return co_await db::stored_checkpoint(database_);
}

std::vector<Alert> SealJobs::alerts(Scope scope) const {
  std::vector<Alert> alerts;
  using enum Alert::Severity;
  if (!contradiction_.empty()) {
    alerts.push_back(
        {"EAlert.SealBroken", kCritical, contradiction_ + " Nothing more is sealed.",
         "Save GET /v1/checkpoint, and run `stsvend ledger verify`. After a restore, run `stsvend ledger "
         "acknowledge`."});
  } else if (sealer_ && clock_.steady() > sealed_at_ + settings_.seal.every + kLateEnoughForAlert) {
    alerts.push_back({"EAlert.SealBehind", kWarning,
                      base::printable("Entries are waiting to be sealed. " +
                                      (failure_.empty() ? "Older ones come first." : failure_)),
                      "If this lasts, read the node's log."});
  }
  if (!pruning_obstacle_.empty()) {
    alerts.push_back({"EAlert.SealBroken", kCritical,
                      base::printable("The ledger is not pruned, since its oldest part does not verify." +
                                      (scope.is_limited() ? "" : " The first finding: " + pruning_obstacle_)),
                      "Run `stsvend ledger verify`."});
  }
  return alerts;
}

}  // namespace server
