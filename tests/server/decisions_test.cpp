// The pure functions behind a vend: which key, which module, which alert, and who may try to sign in.

#include <gmock/gmock.h>

#include "hsm_driver/pool/foresight.h"
#include "server/accounts/password_rules.h"
#include "server/accounts/rate_limits.h"
#include "server/accounts/throttle.h"
#include "server/status/alerts.h"
#include "server/vending/plan.h"
#include "server/vending/tid_bounds.h"
#include "sts/refusal.h"

namespace server {
namespace {

using namespace std::chrono_literals;
using sts::KeyAttributes;
using testing::ElementsAre;
using testing::HasSubstr;

const base::UtcSecond kNow = base::new_year(2030) + 12h;

KeyAttributes key(int krn, int active_year) {
  return {.id = {sts::Sgc(600'001), sts::Krn(krn)},
          .base_date = sts::BaseDate::of_year(2014),
          .active_from = base::new_year(active_year),
          .check_value = "00000" + std::to_string(krn),
          .slot = "KMC"};
}

hsm::ModuleView module_with(const std::vector<KeyAttributes>& keys) {
  hsm::ModuleView module{.name = "m",
                         .health = hsm::Health::kReady,
                         .identity = hsm::Identity(),
                         .agrees_keys = true,
                         .tid_window = std::chrono::days(7),
                         .licence = hsm::Licence{1'000'000}};
  for (const KeyAttributes& each : keys) module.keys[each.id] = {1, each};
  return module;
}

std::vector<Plan> plans_for_credit(const hsm::ModuleView& module, int krn = 1, int ken = 255) {
  const Request request{"", {"00000000000", 11, 2, 600'001, krn, 1, ken}, Request::Credit{0, 100}};
  return make_plans(request, hsm::KeyCatalog::of({&module}), kNow, {});
}

Plan plan_credit(const hsm::ModuleView& module, int krn = 1) { return plans_for_credit(module, krn).front(); }

/// For each plan, the revision that its key change leads to, or 0 if it has none.
std::vector<int> changes_of(const std::vector<Plan>& plans) {
  std::vector<int> revisions;
  revisions.reserve(plans.size());
  for (const Plan& plan : plans)
    revisions.push_back(plan.order.key_change ? plan.order.final_key().id.krn.value() : 0);
  return revisions;
}

TEST(LatestKey, CanBeDoneWithoutWhileTheMetersOwnIsValid) {
  EXPECT_THAT(changes_of(plans_for_credit(module_with({key(1, 2020), key(2, 2025), key(3, 2022)}))),
              ElementsAre(2, 3, 0));
  KeyAttributes expired = key(1, 2020);
  expired.ken = sts::Ken(10);
  EXPECT_THAT(changes_of(plans_for_credit(module_with({expired, key(2, 2025)}), 1, 10)), ElementsAre(2));
  // A meter takes no token past its own KEN, whatever the key's is now.
  EXPECT_THAT(changes_of(plans_for_credit(module_with({key(1, 2020)}), 1, 200)), ElementsAre(1, 0));
  EXPECT_THAT(changes_of(plans_for_credit(module_with({key(1, 2020)}), 1, 10)), ElementsAre(1));
}

TEST(LatestKey, IsNotDoneWithoutOnceTheClaimedMinuteIsPastTheMetersOwn) {
  std::vector<Plan> plans = plans_for_credit(module_with({key(1, 2020)}), 1, 200);
  const base::UtcMinute last = plans[1].order.key.last_minute();
  EXPECT_EQ(orders_at(plans, plans[0].order, last).size(), 2U);
  EXPECT_THAT(orders_at(plans, plans[0].order, last + 1min), ElementsAre(&plans[0].order));
}

TEST(LatestKey, GoesByActivationNotByNumber) {
  const hsm::ModuleView module = module_with({key(9, 2020), key(1, 2025), key(2, 2015)});
  EXPECT_EQ(plan_credit(module, 9).order.final_key().id.krn, sts::Krn(1));
  EXPECT_FALSE(plan_credit(module, 1).order.key_change);
}

TEST(LatestKey, IsNeverOneThatWouldLeaveTheMeterWorseOff) {
  const std::vector<std::function<void(KeyAttributes&)>> flaws{
      [](KeyAttributes& k) { k.active_from = kNow + 1s; },
      [](KeyAttributes& k) { k.active_from = base::new_year(2020); },
      [](KeyAttributes& k) { k.base_date = sts::BaseDate::of_year(2035); },
      [](KeyAttributes& k) { k.base_date = sts::BaseDate::of_year(1993); },
      [](KeyAttributes& k) { k.ken = sts::Ken(10); },
      [](KeyAttributes& k) { k.issued_until = kNow - 1s; },
      [](KeyAttributes& k) { k.type = sts::KeyType::kDefault; },
      [](KeyAttributes& k) { k.type = sts::KeyType::kCommon; },
      [](KeyAttributes& k) { k.dkga = sts::Dkga::k02; },
  };
  EXPECT_TRUE(plan_credit(module_with({key(1, 2020), key(2, 2025)})).order.key_change);
  for (std::size_t i = 0; i < flaws.size(); ++i) {
    KeyAttributes newer = key(2, 2025);
    flaws[i](newer);
    EXPECT_FALSE(plan_credit(module_with({key(1, 2020), newer})).order.key_change) << i;
  }
}

TEST(Destination, IsJudgedByTheServersClockWhateverTheCallersSays) {
  KeyAttributes future = key(2, 2025);
  future.base_date = sts::BaseDate::of_year(2035);
  KeyAttributes expired = key(3, 2021);
  expired.ken = sts::Ken(100);  // in 2026
  const hsm::ModuleView module = module_with({key(1, 2020), future, expired});
  const hsm::KeyCatalog catalog = hsm::KeyCatalog::of({&module});
  for (const auto& [year, krn] : {std::pair{2036, 2}, std::pair{2022, 3}}) {
    const std::int64_t time = base::UtcSecond(base::new_year(year)).time_since_epoch().count();
    Request request{"", {"00000000000", 11, 2, 600'001, 1, 1, 255}, Request::Credit{0, 1}, {time, 5}};
    EXPECT_THAT(changes_of(make_plans(request, catalog, kNow, {.allow_future_base_date = true})),
                ElementsAre(0));
    EXPECT_THAT(changes_of(make_plans(request, catalog, kNow, {.compliance_test_mode = true})),
                ElementsAre(krn, 0));
    request.meter.new_config = {600'001, krn, 1};
    EXPECT_THROW(make_plans(request, catalog, kNow, {}), sts::Refusal);
    request.operation = Request::DitkChange{};
    EXPECT_THROW(make_plans(request, catalog, kNow, {}), sts::Refusal);
  }
}

TEST(Pacing, BeginsADayBeforeTheWindowEndsOrHalfWayToTheKeysEnd) {
  const base::UtcMinute now = base::to_minute(kNow);
  EXPECT_EQ(start_of_pacing(now, now + 9000h, {}), now + 6 * 24h);
  EXPECT_EQ(start_of_pacing(now, now + 9000h, {.earliest = now + 9 * 24h}), now + 6 * 24h);
  EXPECT_EQ(start_of_pacing(now, now + 9000h, {.earliest = now + 7h}), now + 6h);
  EXPECT_EQ(start_of_pacing(now, now + 10h, {}), now + 5h);
  EXPECT_EQ(start_of_pacing(now, now - 10h, {}), now);
}

TEST(Password, IsWeakIfShortOrMadeOfWhatAGuesserTriesFirst) {
  for (const char* weak :
       {"x", "k9#Lq2!vBz", "Password123456", "aaaaaaaaaaaaaaaa", "till-seven-2026", "abcdefghijklmnop"})
    EXPECT_TRUE(weakness_of(weak, "till-seven")) << weak;
  for (const char* sound : {"correct horse", "k9#Lq2!vBzTw"})
    EXPECT_FALSE(weakness_of(sound, "till-seven")) << sound;
}

TEST(RateLimit, AllowsAMinutesCallsAtOnceAndThenSpacesThem) {
  RateLimits limits;
  const db::User user{.id = 1, .calls_per_minute = 3};
  const base::Deadline start = base::Clock::now();
  for (int i = 0; i < 3; ++i) limits.admit(user, start);
  EXPECT_THAT([&] { limits.admit(user, start); }, testing::ThrowsMessage<sts::Refusal>(HasSubstr("in 20 s")));
  EXPECT_NO_THROW(limits.admit({.id = 2, .calls_per_minute = 3}, start));
  EXPECT_NO_THROW(limits.admit(user, start + 20s));
}

TEST(Catalog, DropsAKeyOnWhichModulesDisagreeEvenWhileOneIsAway) {
  KeyAttributes other = key(1, 2020);
  other.check_value = "ABCDEF";
  const hsm::ModuleView first = module_with({key(1, 2020), key(2, 2025)});
  hsm::ModuleView second = module_with({other, key(3, 2026)});
  second.health = hsm::Health::kAbsent;
  const hsm::KeyCatalog catalog = hsm::KeyCatalog::of({&first, &second});
  EXPECT_EQ(catalog.keys.size(), 1U);
  EXPECT_THAT([&] { catalog.find(other.id); }, testing::ThrowsMessage<sts::Refusal>(HasSubstr("ABCDEF")));
  EXPECT_THAT([&] { catalog.find(key(3, 2026).id); },
              testing::ThrowsMessage<sts::Refusal>(HasSubstr("absent")));
}

using Change = std::function<void(hsm::ModuleView&, KeyAttributes&)>;

hsm::ModuleView changed(const Change& change) {
  hsm::ModuleView module = module_with({key(1, 2020), key(2, 2025)});
  change(module, module.keys.rbegin()->second.attributes);
  return module;
}

TEST(Foresight, ForeseesWhatAModuleWouldRefuse) {
  using View = hsm::ModuleView;
  const std::vector<std::pair<const char*, Change>> cases{
      {"is faulty", [](View& m, KeyAttributes&) { m.health = hsm::Health::kFaulty; }},
      {"lacks key", [](View& m, KeyAttributes&) { m.keys.clear(); }},
      {"both in one module", [](View&, KeyAttributes& k) { k.ken = sts::Ken(254); }},
      {"EA11", [](View& m, KeyAttributes&) { m.identity->abilities.misty1 = false; }},
      {"issues no credit",
       [](View& m, KeyAttributes&) { m.identity->firmware = hsm::Firmware::kManufacturing; }},
      {"26 KMC_KEY_STATE",
       [](View& m, KeyAttributes&) { m.slots = {{"KMC", hsm::KeySlot::State::kLoading}}; }},
      {"29 KEY_CHANGE", [](View&, KeyAttributes& k) { k.slot = "OTHER"; }},
      {"no transactions", [](View& m, KeyAttributes&) { m.licence->transactions_left = 0; }},
      {"31 INSUFFICIENT", [](View&, KeyAttributes& k) { k.units_left = 99; }},
      {"42 KEY_ISSUE", [](View&, KeyAttributes& k) { k.issued_until = kNow - 1s; }},
      {"43 KEY_NOT_YET", [](View&, KeyAttributes& k) { k.active_from = kNow + 1s; }},
      {"44 TID_OUT", [](View& m, KeyAttributes&) { m.clock_ahead = 8 * 24h; }},
      {"48 SUBCLASS", [](View&, KeyAttributes& k) { k.subclass_bitmap = 2; }},
      {"licence ended", [](View& m, KeyAttributes&) { m.licence->expires = kNow - 1s; }},
  };
  const View fit = changed([](View&, KeyAttributes& k) { k.units_left = 100; });
  const hsm::Order order = plan_credit(fit).order;
  EXPECT_FALSE(hsm::foresee_refusal(fit, order, kNow));
  for (const auto& [words, change] : cases) {
    EXPECT_THAT(hsm::foresee_refusal(changed(change), order, kNow).value_or(hsm::ForeseenRefusal{}).reason,
                HasSubstr(words));
  }
}

TEST(Alerts, ComeBeforeVendsFail) {
  using View = hsm::ModuleView;
  const std::vector<std::pair<std::string_view, Change>> cases{
      {"EAlert.ModuleAbsent", [](View& m, KeyAttributes&) { m.health = hsm::Health::kAbsent; }},
      {"EAlert.NoKeys", [](View& m, KeyAttributes&) { m.keys.clear(); }},
      {"EAlert.TransactionsLow", [](View& m, KeyAttributes&) { m.licence->transactions_left = 10'000; }},
      {"EAlert.LicenceExpiry", [](View& m, KeyAttributes&) { m.licence->expires = kNow + 29 * 24h; }},
      {"EAlert.KeyExpiry", [](View&, KeyAttributes& k) { k.issued_until = kNow + 29 * 24h; }},
      {"EAlert.KeyExpiry", [](View&, KeyAttributes& k) { k.ken = sts::Ken(128); }},
      {"EAlert.KeyLimit", [](View&, KeyAttributes& k) { k.units_left = 5; }},
      {"EAlert.KeyLimit", [](View&, KeyAttributes& k) { k.currency_left = 5; }},
      {"EAlert.RegisterSetAside", [](View& m, KeyAttributes&) { m.set_aside = {{3}}; }},
      {"EAlert.RegisterSetAside", [](View& m, KeyAttributes&) { m.set_aside_slots["KMC"] = "status 24"; }},
      {"EAlert.ClockDrift", [](View& m, KeyAttributes&) { m.clock_ahead = -5min; }},
  };
  for (const auto& [code, change] : cases) {
    EXPECT_THAT(module_alerts(changed(change), {}, {}, kNow),
                ElementsAre(testing::Field(&Alert::code, code)));
  }
  const View with_an_old_key = changed([](View&, KeyAttributes& k) { k.ken = sts::Ken(10); });
  EXPECT_TRUE(module_alerts(with_an_old_key, {}, {}, kNow).empty());
}

TEST(Throttle, AllowsABurstAndThenOneGuessInTenSeconds) {
  Throttle throttle;
  const base::Deadline start = base::Clock::now();
  for (int i = 0; i < 10; ++i) {
    EXPECT_EQ(throttle.wait("vendor", "2001:db8::1", start), 0s);
    throttle.count_attempt("vendor", "2001:db8::1", start);
  }
  EXPECT_EQ(throttle.wait("vendor", "2001:db8::2", start), 10s);
  EXPECT_EQ(throttle.wait("vendor", "2001:db8::1", start + 10s), 0s);
  EXPECT_EQ(throttle.wait("vendor", "192.0.2.1", start), 0s);
}

TEST(Throttle, GuessingAtManyNamesStopsTheAddressButNotItsVendor) {
  Throttle throttle;
  const base::Deadline start = base::Clock::now();
  throttle.count_attempt("vendor", "192.0.2.1", start);
  throttle.count_success("vendor", "192.0.2.1");
  for (int i = 0; i < 50; ++i) throttle.count_attempt(std::to_string(i), "192.0.2.1", start);
  EXPECT_GT(throttle.wait("another", "192.0.2.1", start), 0s);
  EXPECT_EQ(throttle.wait("vendor", "192.0.2.1", start), 0s);
}

TEST(Arguments, GoToTheLedgersColumnsOnlyWhereThoseCanSayThem) {
  const Arguments arguments(
      {"id",
       {"0000 0", 11, 2, 600'001, 1, 1, 70'000, "2912", Amendment{1, 2, 3}, false, true, true},
       Request::Credit{4, 1e25},
       {5, Timing::kExternalClock}});
  EXPECT_EQ(arguments.columns.dump(),
            R"({"ea":11,"tct":2,"sgc":600001,"krn":1,"ti":1,"allow_krn_update":false,"allow_3kct":true,)"
            R"("subclass":4,"amount":"1e+25","token_time":5,"flags":1})");
  EXPECT_EQ(arguments.others.dump(),
            R"({"ken":70000,"doe":"2912","to_sgc":1,"to_krn":2,"to_ti":3,"amount":"1e+25"})");
  EXPECT_EQ(arguments.all()["drn"].text(), "'0000 0'");
  EXPECT_EQ(arguments.all().members().size(), 17U);
}

}  // namespace
}  // namespace server
