// A module with as many keys as a real site has, on a simulated 9600-baud line.

#include <fmt/core.h>

#include "tests/hsm_driver/simulation.h"

namespace hsm {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

/// Register N seems to hold the key of supply group 700000 + N. All are in truth one test key.
class ManyKeys : public testing::Test {
 protected:
  ManyKeys() : real_(find_key(*connect({}, {}, emulated_.port()), kDesKey)) {}

  sts::KeyAttributes key(int number) const {
    sts::KeyAttributes attributes = real_.attributes;
    attributes.id.sgc = sts::Sgc(700'000 + number);
    attributes.units_left = has_limits_ ? std::optional(1'000'000) : std::nullopt;
    return attributes;
  }

  std::string answer(const std::string& request, const Simulation::Ask& ask) {
    if (is_cut_) throw std::runtime_error("the cable is out");
    const std::string header = request.substr(0, 5);
    if (header == "SM?KQ") {
      std::string reply = "SM!KQ00PACTIVE~Pname~P~H~P~H~";
      for (int number = count_; number >= 1; --number) reply += fmt::format("N{}~", number);
      return reply;
    }
    if (header != "SM?GA" && header != "SM?VC") return ask(request);
    const int number = std::stoi(request.substr(6));
    if (number == silent_) throw std::runtime_error("no reply");
    if (header == "SM?GA") return fmt::format("SM!GA00P{}~", to_cards(key(number + shift_)));
    return ask(fmt::format("SM?VCN{}{}", real_.register_number, request.substr(request.find('~'))));
  }

  Simulation& start(int count, bool was_seen) {
    count_ = count;
    site_.emplace(emulated_, std::bind_front(&ManyKeys::answer, this));
    std::vector<StoredKey> keys;
    for (int number = 1; was_seen && number <= count; ++number) keys.push_back({number, key(number)});
    site_->worker().remember(connect({}, {}, emulated_.port())->identify().public_key_id, keys);
    EXPECT_TRUE(site_->join());
    return *site_;
  }

  std::string sell(int number) { return site_->sell(key(number), kDesKey); }
  bool read_all() {
    return site_->check_until([&] { return site_->view().knows_all_keys(); });
  }

  Emulated emulated_;
  StoredKey real_;
  std::optional<Simulation> site_;
  int count_ = 0;
  int shift_ = 0;  ///< by which the keys have moved
  int silent_ = 0;
  bool is_cut_ = false;
  bool has_limits_ = false;
};

TEST_F(ManyKeys, ARememberedModuleSellsAtOnceButReadsTheRegisterFirst) {
  Simulation& site = start(999, true);
  site.take_heard();
  EXPECT_EQ(sell(999), "");
  EXPECT_EQ(sell(999), "");
  EXPECT_THAT(site.take_heard(),
              ElementsAre("SM?GAN999~", StartsWith("SM?VCN999~"), StartsWith("SM?VCN999~")));
  EXPECT_LT(site.elapsed(), 2s);

  EXPECT_FALSE(site.view().knows_all_keys());
  EXPECT_TRUE(read_all());
  EXPECT_EQ(site.longest_check(), 1U);
}

TEST_F(ManyKeys, ANewModuleSellsWithEachKeyAsSoonAsItIsRead) {
  Simulation& site = start(999, false);
  EXPECT_EQ(sell(1), "");
  EXPECT_LT(site.elapsed(), 7s);
  EXPECT_NE(sell(20), "");
  EXPECT_TRUE(site.check_until([&] { return site.view().keys.contains(key(20).id); }, 5s));
  EXPECT_EQ(sell(20), "");
  EXPECT_TRUE(read_all());
  EXPECT_EQ(site.view().keys.size(), 999U);
  EXPECT_EQ(site.longest_check(), 1U);
}

TEST_F(ManyKeys, AFewKeysAreAllReadBeforeTheModuleJoins) {
  EXPECT_TRUE(start(25, false).view().knows_all_keys());
  EXPECT_TRUE(start(4, true).view().knows_all_keys());
}

TEST_F(ManyKeys, AnOutageCostsNoFullReading) {
  Simulation& site = start(999, false);
  ASSERT_TRUE(read_all());
  is_cut_ = true;
  EXPECT_TRUE(site.check_until([&] { return site.view().health == Health::kAbsent; }));
  is_cut_ = false;
  const Duration back_at = site.elapsed();
  EXPECT_TRUE(site.join());
  EXPECT_EQ(sell(500), "");
  EXPECT_LT(site.elapsed() - back_at, 2s);
}

TEST_F(ManyKeys, KeysThatMovedWhileTheNodeWasDownMakeNoToken) {
  Simulation& site = start(120, true);
  shift_ = 1;  // for all but register 1, which was read on joining
  site.take_heard();
  EXPECT_THAT(sell(50), HasSubstr("has changed"));
  EXPECT_THAT(site.take_heard(), ElementsAre("SM?GAN50~"));
  EXPECT_TRUE(read_all());
  site.take_heard();
  EXPECT_EQ(sell(50), "");
  EXPECT_THAT(site.take_heard(), ElementsAre(StartsWith("SM?VCN49~")));
  EXPECT_EQ(site.view().keys.size(), 120U);
  EXPECT_FALSE(site.view().keys.contains(key(2).id));
}

TEST_F(ManyKeys, ABusyLinkIsLeftToSalesWhileRememberedKeysAreChecked) {
  Simulation& site = start(999, true);
  ASSERT_EQ(sell(1), "");
  const Duration began = site.elapsed();
  Duration checking{};
  for (int sale = 0; sale < 300; ++sale) {
    const Duration before = site.elapsed();
    site.worker().check([] { return true; });
    checking += site.elapsed() - before;
    ASSERT_EQ(sell(1), "");
  }
  EXPECT_GT(checking, 0s);
  EXPECT_LT(checking, (site.elapsed() - began) / 40);
}

TEST_F(ManyKeys, AListingReadsOnlyTheLimitsThatCanHaveFallen) {
  has_limits_ = true;
  Simulation& site = start(50, false);
  ASSERT_TRUE(read_all());
  ASSERT_EQ(sell(7), "");
  site.take_heard();
  while (site.worker().read_a_limit(Time::max())) continue;
  EXPECT_THAT(site.take_heard(), ElementsAre("SM?GAN7~"));
}

TEST_F(ManyKeys, ARegisterThatSilencesTheModuleIsSetAside) {
  silent_ = 2;
  Simulation& site = start(3, false);
  ASSERT_EQ(site.view().set_aside.size(), 1U);
  EXPECT_EQ(site.view().set_aside[0].number, 2);
  EXPECT_EQ(sell(3), "");
  EXPECT_FALSE(site.check_until([&] { return site.view().health != Health::kReady; }, 5min));
  silent_ = 0;
  EXPECT_TRUE(site.check_until([&] { return site.view().keys.size() == 3; }, 6min));
  EXPECT_THAT(site.view().set_aside, IsEmpty());
}

}  // namespace
}  // namespace hsm
