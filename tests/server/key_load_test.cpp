#include "server/keys/key_load.h"

#include <gmock/gmock.h>

#include "sts/refusal.h"

namespace server {
namespace {

using testing::HasSubstr;
using State = hsm::KeySlot::State;

/// Keys go by two digits here: 12 is revision 2 of supply group 1.
sts::KeyId id_of(int number) { return {sts::Sgc(number / 10), sts::Krn(number % 10)}; }
int number_of(sts::KeyId id) { return id.sgc.value() * 10 + id.krn.value(); }

std::vector<int> numbers_of(const std::vector<sts::KeyAttributes>& keys) {
  std::vector<int> numbers;
  numbers.reserve(keys.size());
  for (const sts::KeyAttributes& each : keys) numbers.push_back(number_of(each.id));
  return numbers;
}

class KeyLoading : public testing::Test {
 protected:
  KeyLoading() {
    file_.response.kmc.name = "KMC";
    module_.identity = {.public_key_id = file_.response.module.text()};
    module_.slots = {{"KMC", State::kPending, "", base::to_timestamp(file_.response.stamp)}, {"OTHER"}};
  }

  void offer(const std::vector<int>& keys) {
    for (const int number : keys) file_.keys.push_back({"", {.id = id_of(number)}});
  }

  void hold(const std::vector<int>& keys, std::size_t slot = 0) {
    for (const int number : keys) {
      module_.keys[id_of(number)] = {number, {.id = id_of(number), .slot = module_.slots[slot].name}};
      module_.slots[slot].registers.push_back(number);
    }
  }

  void leave_unfinished() { module_.slots[0] = {"KMC", State::kLoading, module_.slots[0].pending_stamp}; }

  KeyLoadPlan plan(const KeyIds& chosen = {}, const KeyIds& in_use = {}) const {
    return plan_key_load(file_, module_, chosen, in_use);
  }

  static std::vector<int> order_of(const KeyLoadPlan& planned) {
    std::vector<int> numbers;
    numbers.reserve(planned.to_send.size());
    for (const auto* each : planned.to_send) numbers.push_back(number_of(each->attributes.id));
    return numbers;
  }

  static auto refused(const std::string& words) {
    return testing::ThrowsMessage<sts::Refusal>(HasSubstr(words));
  }

  sts::KeyLoadFile file_;
  hsm::ModuleView module_;
};

using Numbers = std::vector<int>;

TEST_F(KeyLoading, SendsTheKeysInUseFirstAndTheirNewRevisionsNext) {
  hold({51, 61});
  hold({21, 91}, 1);
  offer({11, 21, 31, 52, 51, 61});
  const KeyLoadPlan planned = plan();
  EXPECT_EQ(order_of(planned), (Numbers{51, 61, 21, 52, 11, 31}));
  EXPECT_EQ(planned.registers_needed, 7);
  EXPECT_TRUE(keys_without_room(planned, 7).empty());

  const KeyLoadReport report = report_with(planned, keys_without_room(planned, 5), false);
  EXPECT_EQ(numbers_of(report.added), Numbers{52});
  EXPECT_EQ(numbers_of(report.replaced), (Numbers{21, 51, 61}));
  EXPECT_TRUE(report.is_finished);
  EXPECT_THAT([&] { require_no_loss(report); }, refused("the module has 5, and these keys need 7"));
}

TEST_F(KeyLoading, IsNotFinishedWithoutAKeyInUseUnlessTheOperatorSaysSo) {
  hold({11, 21});
  offer({11, 21, 31});
  const std::vector<KeyLoadReport::Failure> failures{{id_of(21), "status 77"}};
  const KeyLoadReport held = report_with(plan(), failures, false);
  EXPECT_FALSE(held.is_finished);
  EXPECT_EQ(numbers_of(held.missing), Numbers{21});
  EXPECT_EQ(numbers_of(held.replaced), Numbers{11});

  const KeyLoadReport finished = report_with(plan(), failures, true);
  EXPECT_TRUE(finished.is_finished && finished.missing.empty());
  EXPECT_EQ(numbers_of(finished.dropped), Numbers{21});
}

TEST_F(KeyLoading, GoesOnWhereItStoppedAndStillKnowsWhatWasInUse) {
  leave_unfinished();
  hold({11});
  offer({31, 11, 21});
  const KeyIds in_use{id_of(11), id_of(21)};
  EXPECT_EQ(order_of(plan({}, in_use)), (Numbers{21, 31}));
  EXPECT_EQ(numbers_of(plan({}, in_use).report.missing), Numbers{21});
  EXPECT_EQ(numbers_of(plan({id_of(31)}, in_use).report.dropped), Numbers{21});
}

TEST_F(KeyLoading, NamesAllThatItWouldLose) {
  hold({11, 21});
  offer({11, 21});
  EXPECT_NO_THROW(require_no_loss(plan().report));
  EXPECT_THAT([&] { require_no_loss(plan({id_of(11)}).report); }, refused("not chosen: 000002/1"));
  EXPECT_THAT([&] { plan({id_of(31)}); }, refused("000003/1 was chosen, but the file lacks it"));

  module_.set_aside = {{7, "OTHER"}, {8, "KMC", id_of(21)}};
  EXPECT_NO_THROW(require_no_loss(plan().report));
  module_.set_aside.push_back({9, "KMC"});
  EXPECT_THAT([&] { require_no_loss(plan().report); }, refused("register 9"));
}

}  // namespace
}  // namespace server
