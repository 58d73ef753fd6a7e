#include "server/approvals/approvals.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "server/approvals/holders.h"
#include "server/approvals/stored_effects.h"
#include "sts/refusal.h"

namespace server {
namespace {

using base::Json;
using sts::Fault;
using sts::Refusal;
using State = db::Approval::State;

constexpr int kMostPendingOfAUser = 100;
constexpr std::size_t kLongestReasonBytes = 500;
constexpr const char* kTheService = "(service)";  // no user can have this name
constexpr const char* kHasChanged = "what it would change has changed since it was asked for";

/// Leaves a change at its gate, with nothing done.
struct MustWait : std::exception {
  explicit MustWait(const Effects& shown) : effects(std::make_shared<Effects>(shown)) {}

  std::shared_ptr<const Effects> effects;
};

base::Task<> stop_at_gate(const Effects& effects) { throw MustWait(effects); }

/// Whether a change that is refused so would be refused again, by any node and whoever approves.
bool is_lasting(const Refusal& refusal) {
  return refusal.fault() == Fault::kParamRange || refusal.fault() == Fault::kKeyNotFound;
}

std::string as_reason(const Refusal& refusal) {
  std::string words = base::replace_all(refusal.what(), " Nothing was changed.", "");
  if (words.ends_with('.')) words.pop_back();
  return words;
}

/// Says how the requester has lost the right to ask, if it has.
std::optional<std::string> lapse_of(const std::optional<db::User>& requester, const db::Approval& request,
                                    Permission permission) {
  const auto since_asking = [&](std::string_view lapse) {
    return fmt::format("{} {} since asking", request.requester, lapse);
  };
  if (!requester || requester->disabled) return since_asking("has been disabled");
  if (requester->epoch != request.requester_epoch)
    return since_asking("has been disabled or given a new password");
  if (!may(*requester, permission)) return since_asking("has lost the role " + roles_for(permission));
  return std::nullopt;
}

std::string outdated_in_words(std::int64_t id, std::string_view reason) {
  return fmt::format("Request {} is outdated: {}. Nothing was changed. Ask again.", id, reason);
}

std::optional<std::string> why_not_pending(const db::Approval& request) {
  if (request.state == State::kPending) return std::nullopt;
  if (request.state == State::kOutdated) return outdated_in_words(request.id, request.reason);
  if (request.state == State::kExpired)
    return fmt::format("Request {} expired at {}. Ask again.", request.id, base::to_iso(request.expires_at));
  return fmt::format("Request {} no longer waits: its state is {}.", request.id, to_string(request.state));
}

std::optional<std::string> why_one_person(const std::string& requester, const std::string& approver,
                                          const Holders& holders) {
  if (requester == approver) return "This is your own request. Another user must approve it.";
  const std::optional<std::string> holder = holders.shared_by(requester, approver);
  if (!holder) return std::nullopt;
  const std::string accounts = *holder == requester  ? "the account " + approver
                               : *holder == approver ? "the account " + requester
                                                     : "both accounts";
  return fmt::format(
      "{} and {} may be one person: {} alone made or reset {}, directly or through other accounts. Another "
      "user must approve this.",
      requester, approver, *holder, accounts);
}

}  // namespace

void Approvals::add_kinds(const std::vector<ChangeKind>& kinds) {
  for (const ChangeKind& kind : kinds) kinds_.insert_or_assign(kind.name, kind);
}

base::Task<bool> Approvals::are_required() {
  if (settings_.required) co_return true;
  co_return co_await store_.is_rule_on();
}

base::Task<bool> Approvals::step() {
  if (settings_.required || !has_declared_) co_await store_.declare_rule(settings_.required);
  if (!std::exchange(has_declared_, true) && !settings_.required) {
    const bool is_on = co_await store_.is_rule_on();
    if (is_on)
      base::log(base::LogLevel::kWarning, "approvals are required, because another node has that on");
  }
  co_await store_.expire();
  co_return false;
}

base::Task<Submitted> Approvals::submit(const db::User& user, const std::string& kind,
                                        const Json& arguments) {
  const ChangeKind& known = kind_of(kind);
  require(user, known.permission);
  Gate gate{{Scope(user)}};
  const bool must_wait = co_await are_required();
  if (must_wait) gate.check = stop_at_gate;
  const Change change{user, arguments, gate};
  Submitted submitted;
  std::shared_ptr<const Effects> effects;
  try {
    submitted.result = co_await known.make(change);
  } catch (const MustWait& stopped) {
    effects = stopped.effects;
  }
  if (effects) submitted.waiting = co_await store(user, kind, arguments, *effects);
  co_return submitted;
}

base::Task<ApprovalView> Approvals::store(const db::User& user, const std::string& kind,
                                          const Json& arguments, const Effects& effects) {
  db::Approval request{.kind = kind, .requester = user.name, .requester_epoch = user.epoch};
  store_effects(effects, request);
  const std::string description = effects.title + ". " + base::join(effects.lines, " ");
  const std::optional<db::Approval> added =
      co_await store_.add(request, arguments, description, settings_.life, kMostPendingOfAUser);
  if (!added) {
    throw Refusal(Fault::kParamRange, "You have {} requests that wait already. Withdraw some first.",
                  kMostPendingOfAUser);
  }
  base::log(base::LogLevel::kInfo, "approval requested",
            {{"user", user.name}, {"request", std::to_string(added->id)}, {"title", added->title}});
  co_return co_await view_of(*added, user);
}

base::Task<Page<ApprovalView>> Approvals::page(const db::User& user, db::ApprovalFilter filter) {
  for (const auto& [name, kind] : kinds_) {
    if (may(user, Permission::kAudit) || may(user, kind.permission)) filter.kinds.push_back(name);
  }
  filter.viewer = user.name;
  filter.scope = Scope(user).groups();
  const int limit = filter.limit++;
  while (true) {
    std::vector<db::Approval> requests = co_await store_.page(filter);
    bool has_any_ended = false;
    for (const db::Approval& request : requests) {
      const bool has_ended = co_await review(request);
      has_any_ended = has_any_ended || has_ended;
    }
    if (has_any_ended) continue;
    std::vector<ApprovalView> views = co_await views_of(std::move(requests), user);
    co_return cut_to_page(std::move(views), limit);
  }
}

base::Task<ApprovalView> Approvals::show(const db::User& user, std::int64_t id) {
  db::Approval request = co_await find_for(user, id);
  if (!may(user, Permission::kAudit) && user.name != request.requester)
    require(user, kind_of(request.kind).permission);
  const bool has_ended = co_await review(request);
  if (has_ended) request = co_await find(id);
  co_return co_await view_of(request, user);
}

base::Task<bool> Approvals::review(const db::Approval& request) {
  if (request.state != State::kPending) co_return false;
  const ChangeKind& kind = kind_of(request.kind);
  const std::optional<db::User> requester = co_await users_.find(request.requester);
  std::optional<std::string> reason = lapse_of(requester, request, kind.permission);
  if (!reason && kind.rehearse) {
    const Json arguments = co_await store_.arguments_of(request.id);
    const Gate gate{{Scope(*requester)}, stop_at_gate};
    const Change change{*requester, arguments, gate};
    try {
      if (!arguments.is_null()) co_await kind.rehearse(change);
    } catch (const MustWait& stopped) {
      if (!is_as_requested(*stopped.effects, request)) reason = kHasChanged;
    } catch (const Refusal& refusal) {
      // Only the requester's scope is at this gate, so no approver could mend its refusal.
      if (is_lasting(refusal) || refusal.fault() == Fault::kPermission) reason = as_reason(refusal);
    }
  }
  if (!reason) co_return false;
  co_return co_await store_.decide(request.id, State::kOutdated, kTheService, *reason);
}

base::Task<ApprovalView> Approvals::approve(const db::User& user, std::int64_t id) {
  Attempt attempt{.approver = user};
  attempt.request = co_await find_for(user, id);
  const ChangeKind& kind = kind_of(attempt.request.kind);
  require(user, kind.permission);
  const Json arguments = co_await store_.arguments_of(id);
  attempt.request = co_await find(id);  // if it waits still, the arguments were read in time
  if (const auto ended = why_not_pending(attempt.request)) throw Refusal(Fault::kDisabled, "{}", *ended);
  const db::User requester = co_await require_two_people(attempt);

  const Gate gate{{Scope(user), Scope(requester)},
                  [&](const Effects& effects) { return admit(attempt, effects); },
                  true,
                  fmt::format("approved by {} in request {}", user.name, id)};
  const Change change{requester, arguments, gate};
  std::exception_ptr failure;
  std::string cause;
  std::optional<Fault> lasting;
  try {
    attempt.request.result = co_await kind.make(change);
  } catch (const std::exception& error) {
    const auto* refusal = dynamic_cast<const Refusal*>(&error);
    if (!attempt.has_passed && (refusal == nullptr || !is_lasting(*refusal))) throw;
    if (!attempt.has_passed) lasting = refusal->fault();
    failure = std::current_exception();
    cause = attempt.has_passed ? error.what() : as_reason(*refusal);
  }
  if (lasting) co_await outdate(attempt, cause, *lasting);
  if (!attempt.has_passed) throw std::logic_error("A change of the kind " + kind.name + " missed its gate.");
  const State state = failure ? State::kFailed : State::kDone;
  co_await conclude(attempt.request, state, cause);
  if (failure) std::rethrow_exception(failure);
  co_return co_await view_of(attempt.request, user);
}

base::Task<ApprovalView> Approvals::reject(const db::User& user, std::int64_t id, const std::string& reason) {
  if (reason.size() > kLongestReasonBytes)
    throw Refusal(Fault::kParamRange, "reason is longer than {} bytes.", kLongestReasonBytes);
  db::Approval request = co_await find_for(user, id);
  const bool is_own = user.name == request.requester;
  if (!is_own) require(user, kind_of(request.kind).permission);
  const State state = is_own ? State::kWithdrawn : State::kRejected;
  co_await decide(id, state, user, reason);
  request = co_await find(id);
  co_return co_await view_of(request, user);
}

base::Task<db::User> Approvals::require_two_people(const Attempt& attempt) {
  const db::Approval& request = attempt.request;
  const Permission permission = kind_of(request.kind).permission;
  // The users are read last, so that a reset which `settings` shows has also ended the older sign-ins.
  const std::vector<db::PasswordSetting> settings = co_await store_.password_settings();
  const std::optional<db::User> approver = co_await users_.find(attempt.approver.name);
  const std::optional<db::User> requester = co_await users_.find(request.requester);
  if (!approver || approver->disabled || approver->epoch != attempt.approver.epoch)
    throw Refusal(Fault::kAccessToken, "accessToken is wrong or has expired. Sign in again.");
  require(*approver, permission);
  if (approver->name != request.requester) Scope(*approver).require(request.supply_groups, "This request");

  if (const auto reason = why_one_person(request.requester, approver->name, Holders(settings))) {
    const std::string subject = fmt::format("request {}", request.id);
    co_await audit_.add(approver->name, "approval refused", subject, *reason);
    throw Refusal(Fault::kPermission, "{}", *reason);
  }
  if (const auto lapse = lapse_of(requester, request, permission)) co_await outdate(attempt, *lapse);
  co_return *requester;
}

base::Task<> Approvals::admit(Attempt& attempt, const Effects& effects) {
  if (!is_as_requested(effects, attempt.request)) co_await outdate(attempt, kHasChanged);
  if (attempt.has_passed) co_return;
  co_await require_two_people(attempt);  // again, since reading a module can take minutes
  const std::string no_reason;
  co_await decide(attempt.request.id, State::kApproved, attempt.approver, no_reason);
  attempt.has_passed = true;
  attempt.request.decided_by = attempt.approver.name;
  attempt.request.decided_at = base::utc_now();
}

base::Task<> Approvals::outdate(const Attempt& attempt, std::string reason, Fault fault) {
  if (!attempt.has_passed) co_await decide(attempt.request.id, State::kOutdated, attempt.approver, reason);
  throw Refusal(fault, "{}", outdated_in_words(attempt.request.id, reason));
}

base::Task<> Approvals::decide(std::int64_t id, State state, const db::User& user,
                               const std::string& reason) {
  const bool is_first = co_await store_.decide(id, state, user.name, reason);
  if (!is_first) {
    const db::Approval request = co_await find(id);
    throw Refusal(Fault::kDisabled, "{}", why_not_pending(request).value_or("The request has expired."));
  }
  base::log(base::LogLevel::kInfo, fmt::format("request {}", to_string(state)),
            {{"user", user.name}, {"request", std::to_string(id)}});
}

/// The change has been made or tried, so a database that fails now fails no call.
base::Task<> Approvals::conclude(db::Approval& request, State state, std::string reason) {
  request.state = state;
  request.reason = std::move(reason);
  try {
    co_await store_.conclude(request.id, state, request.reason, request.result);
  } catch (const db::Error& error) {
    base::log(base::LogLevel::kError, "the database lacks how an approved change ended",
              {{"request", std::to_string(request.id)}, {"cause", error.what()}});
  }
}

const ChangeKind& Approvals::kind_of(const std::string& name) const {
  const auto found = kinds_.find(name);
  if (found != kinds_.end()) return found->second;
  throw Refusal(Fault::kDisabled, "This node does not know changes of the kind {}. Try another.",
                base::quote(name));
}

base::Task<std::vector<ApprovalView>> Approvals::views_of(std::vector<db::Approval> requests,
                                                          const db::User& user) {
  // A request that has ended needs no more reading, so its answer does not depend on the database.
  std::vector<db::PasswordSetting> settings;
  std::vector<db::User> everyone;
  if (std::ranges::count(requests, State::kPending, &db::Approval::state) > 0) {
    settings = co_await store_.password_settings();
    everyone = co_await users_.list();
  }
  const Holders holders(settings);
  std::vector<ApprovalView> views;
  views.reserve(requests.size());
  for (const db::Approval& request : requests) {
    const Permission permission = kind_of(request.kind).permission;
    ApprovalView& view =
        views.emplace_back(ApprovalView{request, roles_for(permission), why_not_pending(request)});
    if (view.obstacle) continue;
    view.may_reject = user.name == request.requester || may(user, permission);
    view.obstacle = may(user, permission) ? why_one_person(request.requester, user.name, holders)
                                          : "Approving needs the role " + view.roles + '.';
    view.lacks_approver = std::ranges::none_of(everyone, [&](const db::User& other) {
      return !other.disabled && may(other, permission) && Scope(other).covers(request.supply_groups) &&
             !why_one_person(request.requester, other.name, holders);
    });
  }
  co_return views;
}

base::Task<ApprovalView> Approvals::view_of(const db::Approval& request, const db::User& user) {
  std::vector<db::Approval> one{request};
  std::vector<ApprovalView> views = co_await views_of(std::move(one), user);
  co_return std::move(views.front());
}

base::Task<db::Approval> Approvals::find(std::int64_t id) {
  const std::optional<db::Approval> request = co_await store_.find(id);
  if (!request) throw Refusal(Fault::kCacheMiss, "There is no request {}.", id);
  co_return *request;
}

base::Task<db::Approval> Approvals::find_for(const db::User& user, std::int64_t id) {
  const db::Approval request = co_await find(id);
  if (user.name != request.requester) Scope(user).require(request.supply_groups, "This request");
  co_return request;
}

}  // namespace server
