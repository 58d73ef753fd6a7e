// A change that needs a second person: who may approve it, and when it is made.

#include "server/approvals/approvals.h"

#include "server/approvals/stored_effects.h"
#include "tests/server/fakes.h"

namespace server {
namespace {

using sts::Fault;
using testing::ElementsAre;
using testing::IsEmpty;
using Stage = db::Approval::State;

/// Requests in memory. Their ids count from 1.
struct KeptApprovals : db::ApprovalStore {
  using ApprovalStore::ApprovalStore;

  base::Task<bool> is_rule_on() override { co_return has_rule; }
  base::Task<std::optional<db::Approval>> add(const db::Approval& request, const base::Json& given,
                                              const std::string&, std::chrono::milliseconds,
                                              int most_pending) override {
    if (std::ssize(requests) >= most_pending) co_return std::nullopt;
    const std::int64_t id = std::ssize(requests) + 1;
    arguments[id] = given;
    requests[id] = request;
    requests[id].id = id;
    co_return requests[id];
  }
  base::Task<std::optional<db::Approval>> find(std::int64_t id) override {
    if (!requests.contains(id)) co_return std::nullopt;
    co_return requests[id];
  }
  base::Task<base::Json> arguments_of(std::int64_t id) override { co_return arguments[id]; }
  base::Task<std::vector<db::Approval>> page(const db::ApprovalFilter& filter) override {
    asked = filter;
    co_return std::vector{requests.at(1)};
  }
  base::Task<bool> decide(std::int64_t id, Stage state, const std::string& actor,
                          const std::string& reason) override {
    db::Approval& request = requests.at(id);
    if (request.state != Stage::kPending) co_return false;
    std::tie(request.state, request.decided_by, request.reason) = std::tie(state, actor, reason);
    arguments.erase(id);
    co_return true;
  }
  base::Task<> conclude(std::int64_t id, Stage state, const std::string& reason,
                        const base::Json& result) override {
    db::Approval& request = requests.at(id);
    std::tie(request.state, request.reason, request.result) = std::tie(state, reason, result);
    co_return;
  }
  base::Task<std::vector<db::PasswordSetting>> password_settings() override { co_return passwords; }

  bool has_rule = true;
  db::ApprovalFilter asked;
  std::map<std::int64_t, db::Approval> requests;
  std::map<std::int64_t, base::Json> arguments;
  std::vector<db::PasswordSetting> passwords;
};

struct KeptUsers : db::UserStore {
  using UserStore::UserStore;
  base::Task<std::optional<db::User>> find(const std::string& name) override { co_return all.at(name); }
  base::Task<std::vector<db::User>> list() override {
    std::vector<db::User> listed;
    listed.reserve(all.size());
    for (const auto& [name, user] : all) listed.push_back(user);
    co_return listed;
  }

  std::map<std::string, db::User> all;
};

struct KeptAudit : db::AuditStore {
  using AuditStore::AuditStore;
  base::Task<std::int64_t> add(std::string actor, std::string action, std::string subject, std::string,
                               std::optional<std::int64_t>) override {
    entries.push_back(fmt::format("{}: {}, {}", actor, action, subject));
    co_return std::ssize(entries);
  }

  std::vector<std::string> entries;
};

/// Two operators, Ann and Bob, and one kind of change. Ann asks for it.
struct Office {
  explicit Office(config::Approvals settings = {}) : approvals(settings, store, users, audit) {
    for (const char* name : {"ann", "bob"}) users.all[name] = {.name = name, .roles = {"operate"}};
    approvals.add_kinds({{"delete-key", Permission::kOperate, std::bind_front(&Office::make, this)}});
  }

  base::Task<base::Json> make(const server::Change& change) {
    before_gate();
    co_await change.gate.pass(effects);
    after_gate();
    made.push_back(change.gate.noted(change.requester.name + " deleted " + change.arguments.text()));
    co_return "deleted";
  }

  db::User& user(const std::string& name) { return users.all.at(name); }
  db::Approval& request() { return store.requests.at(1); }
  Submitted submit() { return base::run_loop(approvals.submit(user("ann"), "delete-key", "K")); }
  ApprovalView show(const std::string& name) { return base::run_loop(approvals.show(user(name), 1)); }
  ApprovalView approve(const std::string& name) { return base::run_loop(approvals.approve(user(name), 1)); }
  ApprovalView reject(const std::string& name, const std::string& reason = "not now") {
    return base::run_loop(approvals.reject(user(name), 1, reason));
  }
  std::string refusal_of_approval(const std::string& name = "bob") {
    return refusal_of([&] { approve(name); });
  }

  Effects effects{"Delete key K", {"Two meters use it."}, base::Json::Object{{"meters", 2}}, std::set{1}};
  std::function<void()> before_gate = [] {};
  std::function<void()> after_gate = [] {};
  std::vector<std::string> made;

  NoDatabase database;
  KeptApprovals store{database};
  KeptUsers users{database};
  KeptAudit audit{database};
  Approvals approvals;
};

class Approval : public testing::Test, protected Office {};

TEST_F(Approval, IsNotNeededWhileTheRuleIsOff) {
  store.has_rule = false;
  const Submitted submitted = submit();
  EXPECT_EQ(submitted.result.text(), "deleted");
  EXPECT_FALSE(submitted.waiting);
  EXPECT_THAT(made, ElementsAre("ann deleted K"));
  EXPECT_TRUE(store.requests.empty());
}

TEST(RuleOfApproval, StoresTheChangeWhetherThisNodeOrAnotherHasItOn) {
  for (const bool is_ours : {true, false}) {
    Office office({.required = is_ours});
    office.store.has_rule = !is_ours;
    office.user("ann").epoch = 3;
    EXPECT_EQ(office.submit().waiting.value().id, 1);
    EXPECT_THAT(office.made, IsEmpty());
    const db::Approval& stored = office.request();
    EXPECT_EQ(std::tie(stored.kind, stored.title, stored.requester, stored.requester_epoch),
              std::tuple("delete-key", "Delete key K", "ann", 3));
    EXPECT_EQ(stored.supply_groups, std::set{1});
  }
}

TEST_F(Approval, CannotBeAskedForWithoutThePermissionOutsideTheScopeOrPastAHundred) {
  user("ann").roles = {"admin"};
  EXPECT_THAT(refusal_of([&] { submit(); }), refuses(Fault::kPermission, "needs the role operate"));
  user("ann") = {.name = "ann", .roles = {"operate"}, .supply_groups = {2}};
  EXPECT_THAT(refusal_of([&] { submit(); }), refuses(Fault::kPermission, "This change goes beyond"));
  EXPECT_TRUE(store.requests.empty());
  user("ann").supply_groups = {1};
  for (int id = 1; id < 100; ++id) store.requests[id] = {};
  EXPECT_EQ(submit().waiting.value().id, 100);
  EXPECT_THAT(refusal_of([&] { submit(); }), refuses(Fault::kParamRange, "100 requests that wait"));
}

TEST_F(Approval, MakesTheChangeOnceInTheRequestersNameThoughItsWordingHasChanged) {
  submit();
  effects.title = "Remove key K";
  effects.lines = {"It serves two meters."};
  const ApprovalView view = approve("bob");
  for (const db::Approval& each : {static_cast<const db::Approval&>(view), request()}) {
    EXPECT_EQ(each.state, Stage::kDone);
    EXPECT_EQ(each.decided_by, "bob");
    EXPECT_EQ(each.result.text(), "deleted");
  }
  EXPECT_THAT(refusal_of_approval(), refuses(Fault::kDisabled, "its state is done"));
  EXPECT_THAT(made, ElementsAre("ann deleted K; approved by bob in request 1"));
}

TEST_F(Approval, OfOnesOwnRequestIsRefusedAndAudited) {
  submit();
  EXPECT_THAT(refusal_of_approval("ann"), refuses(Fault::kPermission, "your own request"));
  EXPECT_THAT(audit.entries, ElementsAre("ann: approval refused, request 1"));
  EXPECT_EQ(request().state, Stage::kPending);
  EXPECT_THAT(made, IsEmpty());
}

/// What happens between the request and Bob's approval, and what he is then told.
struct RefusedApproval {
  std::function<void(Office&)> happen;
  Fault fault;
  std::string words;
};

void expect_unmade(Stage stage, const std::vector<RefusedApproval>& cases) {
  for (const auto& [happen, fault, words] : cases) {
    SCOPED_TRACE(words);
    Office office;
    office.submit();
    happen(office);
    EXPECT_THAT(office.refusal_of_approval(), refuses(fault, words));
    EXPECT_EQ(to_string(office.request().state), to_string(stage));
    EXPECT_THAT(office.made, IsEmpty());
  }
}

TEST(WaitingRequest, WaitsOnIfItsApproverIsNoSecondPersonWhoMayMakeIt) {
  expect_unmade(
      Stage::kPending,
      {{[](Office& o) { o.user("bob").roles = {"admin"}; }, Fault::kPermission, "needs the role operate"},
       {[](Office& o) { o.user("bob").supply_groups = {2}; }, Fault::kPermission, "This request goes beyond"},
       {[](Office& o) { o.store.passwords = {{"ann", "bob"}}; }, Fault::kPermission, "may be one person"},
       {[](Office& o) { o.before_gate = [&o] { ++o.user("bob").epoch; }; }, Fault::kAccessToken, "Sign in"}});
}

TEST(WaitingRequest, IsOutdatedOnceItsFactsOrItsRequesterHaveChanged) {
  expect_unmade(
      Stage::kOutdated,
      {{[](Office& o) { o.effects.facts = base::Json::Object{{"meters", 3}}; }, Fault::kDisabled,
        "what it would change has changed"},
       {[](Office& o) { o.user("ann").disabled = true; }, Fault::kDisabled, "ann has been disabled"},
       {[](Office& o) { ++o.user("ann").epoch; }, Fault::kDisabled, "given a new password"},
       {[](Office& o) { o.user("ann").roles = {}; }, Fault::kDisabled, "lost the role operate"}});
}

TEST(WaitingRequest, IsNotMadeIfItIsWithdrawnWhileItsApprovalIsUnderWay) {
  expect_unmade(Stage::kWithdrawn,
                {{[](Office& o) { o.before_gate = [&o] { o.request().state = Stage::kWithdrawn; }; },
                  Fault::kDisabled, "its state is withdrawn"}});
}

TEST_F(Approval, ThatIsRefusedBeforeTheGateWaitsOnButAfterItHasFailed) {
  submit();
  before_gate = [] { throw sts::Refusal(Fault::kModule, "The module is away."); };
  EXPECT_THAT(refusal_of_approval(), refuses(Fault::kModule, "The module is away."));
  EXPECT_EQ(request().state, Stage::kPending);
  std::swap(before_gate, after_gate);
  EXPECT_THAT(refusal_of_approval(), refuses(Fault::kModule, "The module is away."));
  EXPECT_EQ(request().state, Stage::kFailed);
  EXPECT_EQ(request().reason, "The module is away.");
}

TEST_F(Approval, ThatWouldBeRefusedForGoodIsOutdated) {
  submit();
  before_gate = [] { throw sts::Refusal(Fault::kKeyNotFound, "Module M has no key K."); };
  EXPECT_THAT(refusal_of_approval(),
              refuses(Fault::kKeyNotFound, "outdated: Module M has no key K. Nothing"));
  EXPECT_EQ(request().state, Stage::kOutdated);
}

TEST(WaitingRequest, IsOutdatedOnSightIfItsRehearsalOrItsRequesterSaysSo) {
  const std::vector<std::pair<std::function<void(Office&)>, Stage>> cases{
      {[](Office&) {}, Stage::kPending},
      {[](Office& o) { o.before_gate = [] { throw sts::Refusal(Fault::kService, "Busy."); }; },
       Stage::kPending},
      {[](Office& o) { o.before_gate = [] { throw sts::Refusal(Fault::kParamRange, "Gone."); }; },
       Stage::kOutdated},
      {[](Office& o) { o.effects.facts = base::Json::Object{{"meters", 3}}; }, Stage::kOutdated},
      {[](Office& o) { o.user("ann").disabled = true; }, Stage::kOutdated},
      {[](Office& o) { o.user("ann").supply_groups = {2}; }, Stage::kOutdated},
  };
  for (const auto& [happen, stage] : cases) {
    Office office;
    const auto make = std::bind_front(&Office::make, &office);
    office.approvals.add_kinds({{"delete-key", Permission::kOperate, make, make}});
    office.submit();
    happen(office);
    EXPECT_EQ(office.show("bob").state, stage);
    EXPECT_THAT(office.made, IsEmpty());
  }
}

TEST_F(Approval, SaysWhenNobodyCouldGiveIt) {
  EXPECT_FALSE(submit().waiting->lacks_approver);
  user("bob").supply_groups = {2};
  EXPECT_TRUE(show("ann").lacks_approver);
  user("bob").supply_groups = {};
  store.passwords = {{"ann", "bob"}};
  EXPECT_TRUE(show("ann").lacks_approver);
}

TEST(WaitingRequest, IsWithdrawnByItsRequesterOrRejectedByAnotherForGood) {
  for (const auto& [name, stage] :
       {std::pair{"ann", Stage::kWithdrawn}, std::pair{"bob", Stage::kRejected}}) {
    Office office;
    office.submit();
    office.user("ann") = {.name = "ann", .supply_groups = {2}};  // she needs neither role nor scope for it
    const ApprovalView view = office.reject(name);
    EXPECT_EQ(std::tie(view.state, view.decided_by, view.reason), std::tuple(stage, name, "not now"));
    EXPECT_THAT(office.refusal_of_approval(), refuses(Fault::kDisabled, "no longer waits"));
    EXPECT_THAT(refusal_of([&] { office.reject("bob"); }), refuses(Fault::kDisabled, "no longer waits"));
    EXPECT_THAT(office.made, IsEmpty());
  }
}

TEST_F(Approval, CannotBeRejectedWithoutThePermissionOutsideTheScopeOrAtGreatLength) {
  EXPECT_THAT(refusal_of([&] { reject("bob"); }), refuses(Fault::kCacheMiss, "no request 1"));
  submit();
  EXPECT_THAT(refusal_of([&] { reject("bob", std::string(501, 'x')); }), refuses(Fault::kParamRange, "500"));
  user("bob").roles = {"audit"};
  EXPECT_THAT(refusal_of([&] { reject("bob"); }), refuses(Fault::kPermission, "needs the role operate"));
  user("bob") = {.name = "bob", .roles = {"operate"}, .supply_groups = {2}};
  EXPECT_THAT(refusal_of([&] { reject("bob"); }), refuses(Fault::kPermission, "This request goes beyond"));
  EXPECT_EQ(request().state, Stage::kPending);
}

TEST_F(Approval, IsShownToOperatorsAndAuditorsInItsScopeWithWhatKeepsEachFromGivingIt) {
  submit();
  EXPECT_EQ(show("bob").obstacle, std::nullopt);
  EXPECT_EQ(show("ann").obstacle, "This is your own request. Another user must approve it.");
  user("bob").roles = {"audit"};
  EXPECT_EQ(show("bob").obstacle, "Approving needs the role operate.");
  user("bob").supply_groups = {2};
  EXPECT_THAT(refusal_of([&] { show("bob"); }), refuses(Fault::kPermission, "This request goes beyond"));
  user("bob") = {.name = "bob", .roles = {"admin"}};
  EXPECT_THAT(refusal_of([&] { show("bob"); }), refuses(Fault::kPermission, "needs the role operate"));
  user("ann") = {.name = "ann", .supply_groups = {2}};
  EXPECT_EQ(show("ann").title, "Delete key K");
}

TEST_F(Approval, IsListedInTheViewersScopeForAuditorsAndThoseWhoMayAskForItsKind) {
  approvals.add_kinds({{"add-user", Permission::kManageUsers}});
  submit();
  const std::vector<std::tuple<std::string, std::vector<std::string>, std::string>> cases{
      {"operate", {"delete-key"}, ""},
      {"admin", {"add-user"}, "Approving needs the role operate."},
      {"audit", {"add-user", "delete-key"}, "Approving needs the role operate."},
  };
  for (const auto& [role, kinds, obstacle] : cases) {
    const db::User viewer{.name = "eve", .roles = {role}, .supply_groups = {1, 2}};
    EXPECT_EQ(base::run_loop(approvals.page(viewer, {})).items.at(0).obstacle.value_or(""), obstacle);
    EXPECT_EQ(store.asked.kinds, kinds);
    EXPECT_EQ(store.asked.viewer, "eve");
    EXPECT_EQ(store.asked.scope, viewer.supply_groups);
  }
}

TEST(StoredEffects, HoldWhileEveryStoredFactDoesWhateverHasBeenAdded) {
  db::Approval request;
  store_effects({.facts = base::Json::parse(R"({"n": 1, "keys": [{"id": 1}, {"id": 2}]})")}, request);
  const std::vector<std::pair<std::string, bool>> cases{
      {R"({"keys": [{"id": 1}, {"id": 2}], "n": 1})", true},
      {R"({"n": 1, "keys": [{"id": 1, "more": 0}, {"id": 2}], "more": 0})", true},
      {R"({"n": 2, "keys": [{"id": 1}, {"id": 2}]})", false},
      {R"({"n": "1", "keys": [{"id": 1}, {"id": 2}]})", false},
      {R"({"keys": [{"id": 1}, {"id": 2}]})", false},
      {R"({"n": 1, "keys": [{"id": 2}, {"id": 1}]})", false},
      {R"({"n": 1, "keys": [{"id": 1}, {"id": 2}, {"id": 3}]})", false},
  };
  for (const auto& [facts, holds] : cases)
    EXPECT_EQ(is_as_requested({.facts = base::Json::parse(facts)}, request), holds) << facts;
}

TEST(StoredEffects, AreAlsoWrittenAndComparedAsVersion02DoesIt) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"({"module": "M", "fingerprint": "F"})", "MF"},
      {R"({"module": "M", "kmcAsked": "K"})", "M K"},
      {R"({"revision": 4})", "revision 4"},
  };
  for (const auto& [facts, text] : cases) {
    const Effects effects{"Title", {"A line."}, base::Json::parse(facts)};
    db::Approval request;
    store_effects(effects, request);
    EXPECT_EQ(request.effects["facts"].text(), text);
    EXPECT_EQ(request.effects["lines"].dump(), R"(["A line."])");
    request.facts = {};
    EXPECT_TRUE(is_as_requested(effects, request));
    EXPECT_FALSE(is_as_requested({"Title", {"Another line."}, effects.facts}, request));
    EXPECT_FALSE(is_as_requested({"Title", effects.lines, base::Json::Object{{"revision", 5}}}, request));
  }
}

}  // namespace
}  // namespace server
