#include "hsm_driver/pool/member.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;
using Duration = base::Clock::duration;

constexpr Duration kSurveyPeriod = 2s;
constexpr Duration kRejoinPeriod = 500ms;
/// While orders flow, surveys get one part in this many of the link's time.
constexpr int kSurveyShare = 60;
constexpr Duration kLongManagement = 15s;

}  // namespace

Member::Member(std::unique_ptr<SecurityModule> module, const ModuleView& unread, bool is_in_process,
               std::function<void(const ModuleView&, const ModuleView&)> on_news)
    : view_(unread),
      is_in_process_(is_in_process),
      on_news_(std::move(on_news)),
      station_(std::move(module), unread) {}

Duration Member::expected_wait() const { return backlog() + pace_ + (managing_ > 0 ? kLongManagement : 0s); }

bool Member::is_tied_up() const {
  return managing_ > 0 && base::Clock::now() > managed_since_ + kLongManagement;
}

base::Task<> Member::watch() {
  base::Deadline next_under_load;
  while (!is_stopping_) {
    const bool is_ready = view_.health == Health::kReady;
    const bool is_idle = load_ == 0 && base::Clock::now() > last_order_at_ + kSurveyPeriod / 2;
    if (!is_ready || is_idle || base::Clock::now() >= next_under_load) {
      const std::function<void()> survey = [this, is_idle] { station_.survey(is_idle); };
      const Duration took = co_await run(survey);
      next_under_load = base::after(took * kSurveyShare);
    }
    if (is_stopping_ || view_.health == Health::kJoining) continue;
    const Duration pause = view_.health == Health::kAbsent ? kRejoinPeriod : kSurveyPeriod;
    co_await needs_survey_.wait(base::after(pause));
  }
}

void Member::stop() {
  is_stopping_ = true;
  needs_survey_.notify_all();
}

base::Task<bool> Member::read_counters() {
  bool was_read = false;
  const std::function<void()> read = [&] { was_read = station_.read_counters(); };
  co_await run(read);
  co_return was_read;
}

base::Task<> Member::read_limits() {
  const std::function<void()> read = [this] { station_.read_limits(); };
  co_await run(read);
}

base::Task<> Member::manage(const Station::Management& commands) {
  base::Expected<void> ended;
  auto guarded = [&] { station_.manage(commands); };
  const std::function<void()> job = [&] { ended.capture(guarded); };
  if (managing_++ == 0) managed_since_ = base::Clock::now();
  co_await run(job);
  --managing_;
  ended.take();
}

base::Task<Attempt> Member::carry_out(const Order& order, const std::string& public_key_id,
                                      const std::function<bool()>& may_ask) {
  Attempt attempt{.failure = view_.trouble};
  // The thread of a module that has just gone is busy waiting for it.
  if (view_.health != Health::kReady) co_return attempt;
  std::int64_t transactions_left = 0;
  const std::function<void()> job = [&] {
    attempt = !may_ask || may_ask() ? station_.carry_out(order, public_key_id)
                                    : Attempt{Attempt::Outcome::kCalledOff, Attempt::Next::kGiveUp};
    transactions_left = station_.transactions_left();
  };
  const Duration took = co_await run(job, is_in_process_);
  last_order_at_ = base::Clock::now();
  if (view_.licence) view_.licence->transactions_left = transactions_left;
  if (attempt.outcome == Attempt::Outcome::kDone) {
    pace_ = pace_ == Duration(1) ? took : pace_ + (took - pace_) / 8;
  }
  co_return attempt;
}

base::Task<Duration> Member::run(const std::function<void()>& job, bool is_quick) {
  std::optional<ModuleView> news;
  auto timed = [&] {
    const base::Deadline began = base::Clock::now();
    job();
    news = station_.take_news();
    return base::Clock::now() - began;
  };
  Duration took{};
  if (is_quick && thread_.load() == 0) {
    took = timed();
  } else {
    took = co_await thread_.run(timed);
  }
  if (news) {
    std::swap(view_, *news);
    if (view_.health == Health::kJoining) needs_survey_.notify_all();
    on_news_(*news, view_);
  }
  co_return took;
}

Reservation::Reservation(Member& member)
    : member_(&member),
      place_(&++member.load_, [](std::size_t* load) { --*load; }),
      module_id_(member.view().identity->module_id),
      public_key_id_(member.view().identity->public_key_id) {}

base::Task<Attempt> Reservation::carry_out(const Order& order, const std::function<bool()>& may_ask) {
  const auto place = std::move(place_);
  co_return co_await member_->carry_out(order, public_key_id_, may_ask);
}

}  // namespace hsm
