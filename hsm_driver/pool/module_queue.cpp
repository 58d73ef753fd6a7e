#include "hsm_driver/pool/module_queue.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;

/// Orders wait for a key load, or for one command of an operator's, only while it is younger than this.
constexpr Duration kLongKeyWork = 15s;
constexpr Duration kShortCommand = 300ms;
constexpr Duration kLongestLimitReading = 1s;

}  // namespace

ModuleQueue::ModuleQueue(std::unique_ptr<SecurityModule> module, const ModuleView& unread, bool is_in_process,
                         std::function<void(const ModuleView&, const ModuleView&)> on_news)
    : view_(unread),
      is_in_process_(is_in_process),
      on_news_(std::move(on_news)),
      worker_(std::move(module), unread) {}

/// A command that has already taken long is likely to be a long one.
Duration ModuleQueue::expected_wait() const {
  const Duration for_command = commands_ > 0 ? base::Clock::now() - commands_since_ : 0s;
  return std::max(time_for(load_), for_command) + pace_ + (key_command_since_ ? kLongKeyWork : 0s);
}

bool ModuleQueue::is_idle() const {
  return view_.health == Health::kReady && load_ == 0 && readers_ == 0 && !is_in_key_work_ &&
         (commands_ == 0 || base::Clock::now() < commands_since_ + kShortCommand);
}

bool ModuleQueue::is_tied_up() const {
  return key_command_since_ && base::Clock::now() > *key_command_since_ + kLongKeyWork;
}

Time ModuleQueue::load_patience_ends_at() const {
  return view_.slot_in_load ? load_began_at_ + kLongKeyWork : Time();
}

base::Task<> ModuleQueue::watch() {
  while (!is_stopping_) {
    const Duration pause = co_await check();
    if (pause > 0s && !is_stopping_) co_await has_news_.wait(base::after(pause));
  }
}

void ModuleQueue::stop() {
  is_stopping_ = true;
  has_news_.notify_all();
}

base::Task<> ModuleQueue::remember(const std::string& public_key_id, const std::vector<StoredKey>& keys) {
  const Job job = [&] { worker_.remember(public_key_id, keys); };
  co_await run(job);
}

base::Task<std::optional<ModuleQueue::CounterReading>> ModuleQueue::read_counter() {
  const base::Counted reading(readers_);
  std::optional<CounterReading> result;
  const Job job = [&] {
    worker_.read(Check::kLicence);
    if (worker_.health() == Health::kReady) result = {worker_.identity()->module_id, worker_.licence()};
  };
  co_await run(job);
  co_return result;
}

base::Task<> ModuleQueue::read_counter_and_clock() {
  const base::Counted reading(readers_);
  co_await read_counter();
  const Job job = [this] { worker_.read(Check::kClock); };
  co_await run(job);
}

base::Task<> ModuleQueue::read_limits() {
  const base::Counted reading(readers_);
  const Time began = base::Clock::now();
  bool has_more = true;
  const Job job = [&] { has_more = worker_.read_a_limit(began); };
  while (has_more && base::Clock::now() < began + kLongestLimitReading) co_await run(job);
}

base::Task<std::vector<LogEntry>> ModuleQueue::read_log(int most) {
  const base::Counted reading(readers_);
  std::vector<LogEntry> entries;
  std::optional<LogEntry> entry;
  const Worker::Command read = [&](SecurityModule& module, KeyTable& /*table*/) {
    entry = module.read_log(static_cast<int>(entries.size()));
  };
  const Job job = [&] { worker_.run(read, std::nullopt); };
  while (std::ssize(entries) < most) {
    co_await run(job);
    if (!entry) break;
    entries.push_back(std::move(*entry));
  }
  co_return entries;
}

base::Task<Attempt> ModuleQueue::carry_out(const Reservation& reservation,
                                           const std::function<bool()>& may_ask) {
  Attempt attempt{.failure = view_.trouble};
  // The thread of a module that has just gone is busy waiting for it.
  if (view_.health != Health::kReady) co_return attempt;
  std::optional<std::int64_t> transactions_left;
  const Job job = [&] {
    attempt = {Attempt::Result::kCalledOff, Attempt::Next::kGiveUp};
    if (base::Clock::now() > reservation.overdue_at_) {
      attempt.failure = "the request waited too long for its turn";
    } else if (!may_ask || may_ask()) {
      attempt = worker_.carry_out(reservation.order(), reservation.public_key_id());
    }
    if (worker_.licence()) transactions_left = worker_.licence()->transactions_left;
  };
  const Duration took = co_await run(job, &reservation);
  if (view_.licence && transactions_left) view_.licence->transactions_left = *transactions_left;
  if (attempt.result == Attempt::Result::kDone)
    pace_ = pace_ == Duration(1) ? took : pace_ + (took - pace_) / 8;
  co_return attempt;
}

base::Task<Duration> ModuleQueue::check() {
  const std::function<bool()> is_order_waiting = [this] {
    const std::lock_guard lock(schedule_mutex_);
    return schedule_.has_orders();
  };
  Duration pause{};
  const Job job = [&] { pause = worker_.check(is_order_waiting); };
  co_await run(job);
  co_return pause;
}

base::Task<Duration> ModuleQueue::run(const Job& job, const Reservation* reservation) {
  base::Promise<> done;
  std::optional<ModuleView> news;
  Duration took{};
  const auto timed = [&] {
    const Time began = base::Clock::now();
    done.capture(job);
    news = worker_.take_news();
    took = base::Clock::now() - began;
  };
  const bool is_order = reservation != nullptr;
  if (is_order && is_in_process_ && jobs_ == 0) {
    timed();
    if (news) take_news(std::move(*news));
    done.take();
    co_return took;
  }

  ++jobs_;
  if (!is_order && commands_++ == 0) commands_since_ = base::Clock::now();
  const auto end = [&] {
    --jobs_;
    if (!is_order && --commands_ > 0) commands_since_ = base::Clock::now();
    if (news) take_news(std::move(*news));
    done.deliver();
  };
  const Job on_thread = [&] {
    timed();
    base::post([&] { end(); });
  };
  {
    const std::lock_guard lock(schedule_mutex_);
    is_order ? schedule_.add_order(on_thread, reservation->share_, reservation->overdue_at_)
             : schedule_.add_command(on_thread);
  }
  // The thread takes one job for each that is added, though not always that one.
  thread_.submit([this] {
    std::unique_lock lock(schedule_mutex_);
    const Job next = schedule_.take(base::Clock::now());
    lock.unlock();
    next();
  });
  co_await done.wait();
  co_return took;
}

void ModuleQueue::take_news(ModuleView news) {
  if (news.health != Health::kReady) {
    // What it has read of itself so far is shown only once it has joined.
    if (news.health == view_.health && news.trouble == view_.trouble) return;
    ModuleView view = view_;
    view.health = news.health;
    view.trouble = news.trouble;
    held_back_.reset();
    return publish(std::move(view));
  }
  if (view_.slot_in_load) {
    held_back_ = news;
    news.slot_in_load = view_.slot_in_load;
    news.keys_version = view_.keys_version;
    // Sales under the keys that the load has deleted are planned as ever, and wait for it.
    for (const auto& [id, key] : view_.keys) {
      if (key.attributes.slot == view_.slot_in_load) news.keys.try_emplace(id, key);
    }
  }
  publish(std::move(news));
}

void ModuleQueue::set_slot_in_load(const std::optional<std::string>& slot) {
  if (slot == view_.slot_in_load) return;
  ModuleView view = std::exchange(held_back_, std::nullopt).value_or(view_);
  view.slot_in_load = slot;
  load_began_at_ = base::Clock::now();
  publish(std::move(view));
}

void ModuleQueue::publish(ModuleView view) {
  std::swap(view_, view);
  has_news_.notify_all();
  on_news_(view, view_);
}

Reservation::Reservation(ModuleQueue& queue, const Order& order, Share share, Time overdue_at)
    : queue_(&queue),
      order_(&order),
      share_(share),
      overdue_at_(overdue_at),
      place_(queue.load_),
      place_in_share_(queue.load_by_share_[share]),
      module_id_(queue.view().identity->module_id),
      public_key_id_(queue.view().identity->public_key_id) {}

base::Task<Attempt> Reservation::carry_out(const std::function<bool()>& may_ask) {
  const base::Counted place = std::move(place_);
  const base::Counted place_in_share = std::move(place_in_share_);
  co_return co_await queue_->carry_out(*this, may_ask);
}

}  // namespace hsm
