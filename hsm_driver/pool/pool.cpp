#include "hsm_driver/pool/pool.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "sts/refusal.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;
using sts::Fault;
using sts::Refusal;

constexpr auto kLongestStart = 12s;
constexpr auto kLongestWaitForJoin = 7s;
constexpr auto kLongestWaitForLoad = 15s;
/// An order waits longer than was expected if other users come after it, and take their turns.
constexpr auto kLongestOverrun = 30s;

void log_change(const ModuleView& module, bool was_swapped) {
  if (module.health != Health::kReady) {
    base::log(base::LogLevel::kWarning, fmt::format("module is {}", to_string(module.health)),
              {{"module", module.name}, {"link", module.link}, {"cause", module.trouble}});
    return;
  }
  base::log(was_swapped ? base::LogLevel::kWarning : base::LogLevel::kInfo,
            was_swapped ? "module was swapped or reset" : "module is ready",
            {{"module", module.name},
             {"id", module.identity->module_id},
             {"keys", std::to_string(module.keys.size())}});
}

void log_set_aside(const ModuleView& before, const ModuleView& after) {
  for (const SetAsideRegister& flawed : after.set_aside) {
    if (std::ranges::count(before.set_aside, flawed.number, &SetAsideRegister::number) > 0) continue;
    base::log(
        base::LogLevel::kWarning, "register is set aside",
        {{"module", after.name}, {"register", std::to_string(flawed.number)}, {"cause", flawed.reason}});
  }
}

}  // namespace

void Pool::add(const std::string& name, const LinkAddress& link, std::unique_ptr<SecurityModule> module) {
  modules_.emplace_back(
      std::move(module), ModuleView{.name = name, .link = link.text, .trouble = "it is being read"},
      link.kind == LinkAddress::Kind::kEmulator,
      [this](const ModuleView& before, const ModuleView& after) { take_news(before, after); });
  take_news(modules_.back().view(), modules_.back().view());
}

base::Task<> Pool::start() {
  for (ModuleQueue& module : modules_) tasks_.spawn(module.watch());
  const base::Deadline deadline = base::after(kLongestStart);
  while (is_anyone_joining() && base::Clock::now() < deadline) co_await has_news_.wait(deadline);
}

base::Task<> Pool::stop() {
  for (ModuleQueue& module : modules_) module.stop();
  return tasks_.join();
}

ModuleQueue& Pool::module(std::string_view name) {
  if (name.empty() && modules_.size() == 1) return modules_.front();
  std::vector<std::string> names;
  for (ModuleQueue& module : modules_) {
    const ModuleView& view = module.view();
    if (view.name == name || (view.identity && view.identity->module_id == name)) return module;
    names.push_back(view.name);
  }
  throw Refusal(Fault::kParamRange, "module is {}; name one of {}.",
                name.empty() ? "missing" : base::quote(name), base::join(names, ", "));
}

void Pool::require(Firmware firmware, std::string_view purpose) const {
  const auto may_have_it = [&](const ModuleQueue& module) {
    return !module.view().identity || module.view().identity->firmware == firmware;
  };
  if (std::ranges::any_of(modules_, may_have_it)) return;
  throw Refusal(Fault::kDisabled, "{} needs a module with {} firmware, and none has it.", purpose,
                firmware == Firmware::kVending ? "vending" : "manufacturing");
}

base::Task<Reservation> Pool::reserve(const Choices& orders, Share share) {
  const Refused none;
  const std::optional<Choice> choice = co_await await_choice(orders, share, none);
  // The last order asks least, so its refusal is the one that stands in the way of a sale.
  if (!choice) explain_refusal(*orders.back(), candidates(share), base::utc_now());
  const ModuleQueue& module = module_of(*choice);
  if (is_full(module, share)) {
    throw Refusal(Fault::kService,
                  "The service is overloaded: {} requests are waiting for module {}. Try again soon.",
                  module.load(), module.view().name);
  }
  co_return reservation_for(*choice, share);
}

base::Task<std::optional<Reservation>> Pool::reserve_again(const Choices& orders, Share share,
                                                           const Refused& refused) {
  const std::optional<Choice> choice = co_await await_choice(orders, share, refused);
  if (!choice) co_return std::nullopt;
  co_return reservation_for(*choice, share);
}

std::optional<base::UtcMinute> Pool::earliest_window_end(base::UtcSecond now) const {
  std::optional<base::UtcMinute> earliest;
  for (const ModuleQueue& module : modules_) {
    const std::optional<base::UtcMinute> end = module.view().window_end(now);
    if (module.view().is_present() && end && *end > now) earliest = std::min(*end, earliest.value_or(*end));
  }
  return earliest;
}

Reservation Pool::reservation_for(const Choice& choice, Share share) {
  return {module_of(choice), *choice.order, share, base::after(limits_.wait + kLongestOverrun)};
}

base::Task<std::optional<Choice>> Pool::await_choice(const Choices& orders, Share share,
                                                     const Refused& refused) {
  std::optional<Time> began;
  while (true) {
    const std::optional<Choice> choice = choose(orders, candidates(share), refused, base::utc_now());
    if (choice) co_return choice;
    if (!began) began = base::Clock::now();
    Time deadline = is_anyone_joining() ? *began + kLongestWaitForJoin : Time();
    for (const ModuleQueue& module : modules_)
      deadline = std::max(deadline, std::min(module.load_patience_ends_at(), *began + kLongestWaitForLoad));
    if (base::Clock::now() >= deadline) co_return std::nullopt;
    co_await has_news_.wait(deadline);
  }
}

std::vector<Candidate> Pool::candidates(Share share) const {
  std::vector<Candidate> all;
  all.reserve(modules_.size());
  for (const ModuleQueue& module : modules_)
    all.push_back({&module.view(), module.expected_wait(), is_full(module, share), module.is_tied_up()});
  return all;
}

ModuleQueue& Pool::module_of(const Choice& choice) {
  return *std::next(modules_.begin(), static_cast<std::ptrdiff_t>(choice.module));
}

bool Pool::is_full(const ModuleQueue& module, Share share) const {
  const auto are_too_many = [&](std::size_t orders) {
    return orders >= limits_.orders || module.time_for(orders) > limits_.wait;
  };
  return are_too_many(module.load()) && are_too_many(module.load_ahead_of(share));
}

bool Pool::is_anyone_joining() const {
  return std::ranges::any_of(
      modules_, [](const ModuleQueue& module) { return module.view().health == Health::kJoining; });
}

void Pool::take_news(const ModuleView& before, const ModuleView& after) {
  std::vector<const ModuleView*> views;
  views.reserve(modules_.size());
  for (const ModuleQueue& module : modules_) views.push_back(&module.view());
  catalog_ = KeyCatalog::of(views);
  const bool was_swapped = before.identity && before.identity != after.identity;
  if (before.health != after.health || was_swapped) log_change(after, was_swapped);
  log_set_aside(before, after);
  has_news_.notify_all();
}

}  // namespace hsm
