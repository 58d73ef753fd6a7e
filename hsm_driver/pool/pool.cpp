#include "hsm_driver/pool/pool.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "hsm_driver/pool/obstacle.h"
#include "sts/refusal.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;
using sts::Fault;
using sts::Refusal;

constexpr auto kLongestStart = 12s;
constexpr auto kLongestWaitForJoin = 4s;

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

}  // namespace

void Pool::add(const std::string& name, const LinkAddress& link, std::unique_ptr<SecurityModule> module) {
  members_.emplace_back(
      std::move(module), ModuleView{.name = name, .link = link.text, .trouble = "it is being read"},
      link.kind == LinkAddress::Kind::kEmulator,
      [this](const ModuleView& before, const ModuleView& after) { take_news(before, after); });
  take_news(members_.back().view(), members_.back().view());
}

base::Task<> Pool::start() {
  for (Member& member : members_) tasks_.spawn(member.watch());
  const base::Deadline deadline = base::after(kLongestStart);
  while (is_anyone_joining() && base::Clock::now() < deadline) co_await health_changed_.wait(deadline);
}

base::Task<> Pool::stop() {
  for (Member& member : members_) member.stop();
  return tasks_.join();
}

Member& Pool::member(std::string_view name) {
  if (name.empty() && members_.size() == 1) return members_.front();
  std::vector<std::string> names;
  for (Member& member : members_) {
    const ModuleView& view = member.view();
    if (view.name == name || (view.identity && view.identity->module_id == name)) return member;
    names.push_back(view.name);
  }
  throw Refusal(Fault::kParamRange, "module is {}; name one of {}.",
                name.empty() ? "missing" : base::quote(name), base::join(names, ", "));
}

void Pool::require(Firmware firmware, std::string_view purpose) const {
  const auto may_have_it = [&](const Member& member) {
    return !member.view().identity || member.view().identity->firmware == firmware;
  };
  if (std::ranges::any_of(members_, may_have_it)) return;
  throw Refusal(Fault::kDisabled, "{} needs a module with {} firmware, and none has it.", purpose,
                firmware == Firmware::kVending ? "vending" : "manufacturing");
}

base::Task<Reservation> Pool::reserve(const Order& order) {
  const std::set<std::string> anywhere;
  Member* member = co_await await_best(order, anywhere);
  if (member == nullptr) refuse(order);
  if (member->load() >= limits_.orders || member->backlog() > limits_.wait) {
    throw Refusal(Fault::kService,
                  "The service is overloaded: {} requests are waiting for module {}. Try again soon.",
                  member->load(), member->view().name);
  }
  co_return Reservation(*member);
}

base::Task<std::optional<Reservation>> Pool::reserve_again(const Order& order,
                                                           const std::set<std::string>& not_at) {
  Member* member = co_await await_best(order, not_at);
  if (member == nullptr) co_return std::nullopt;
  co_return Reservation(*member);
}

base::Task<Member*> Pool::await_best(const Order& order, const std::set<std::string>& not_at) {
  Member* member = best(order, not_at);
  const base::Deadline deadline = member == nullptr ? base::after(kLongestWaitForJoin) : base::kNever;
  while (member == nullptr && is_anyone_joining() && base::Clock::now() < deadline) {
    co_await health_changed_.wait(deadline);
    member = best(order, not_at);
  }
  co_return member;
}

Member* Pool::best(const Order& order, const std::set<std::string>& not_at) {
  const base::UtcSecond now = base::utc_now();
  const auto rank = [&](const Member& member) {
    // A legacy module takes a valid currency token for a mistyped one.
    const bool may_misjudge = order.to_verify && !member.view().agrees_keys;
    return std::tuple(may_misjudge, member.load() >= limits_.orders, member.expected_wait());
  };
  Member* best = nullptr;
  for (Member& member : members_) {
    if (not_at.contains(member.view().name) || member.is_tied_up()) continue;
    if (best != nullptr && rank(member) >= rank(*best)) continue;
    if (!find_obstacle(member.view(), order, now)) best = &member;
  }
  return best;
}

bool Pool::is_anyone_joining() const {
  return std::ranges::any_of(members_,
                             [](const Member& member) { return member.view().health == Health::kJoining; });
}

void Pool::refuse(const Order& order) const {
  std::optional<Obstacle> worst;
  for (const Member& member : members_) {
    Obstacle obstacle =
        find_obstacle(member.view(), order, base::utc_now())
            .value_or(Obstacle{Obstacle::Kind::kAway, "is busy with its keys. Try again soon."});
    obstacle.reason = fmt::format("Module {} {}", member.view().name, obstacle.reason);
    if (!worst || obstacle.kind > worst->kind) worst = obstacle;
  }
  throw Refusal(worst->kind == Obstacle::Kind::kFirmware ? Fault::kDisabled : Fault::kModule, "{}",
                worst->reason);
}

void Pool::take_news(const ModuleView& before, const ModuleView& after) {
  std::vector<const ModuleView*> views;
  views.reserve(members_.size());
  for (const Member& member : members_) views.push_back(&member.view());
  catalog_ = KeyCatalog::of(views);
  const bool was_swapped = before.identity && before.identity != after.identity;
  if (before.health == after.health && !was_swapped) return;
  log_change(after, was_swapped);
  health_changed_.notify_all();
}

}  // namespace hsm
