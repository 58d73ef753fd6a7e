// Every reply is varied within what the specifications allow, and sound keys must still sell.

#include <random>

#include <fmt/core.h>
#include <rapidcheck.h>

#include "base/text.h"
#include "hsm_driver/pool/foresight.h"
#include "sts/module/ptvd.h"
#include "tests/hsm_driver/simulation.h"

namespace hsm {
namespace {

/// A module whose habits come from a seed. It keeps them, but varies each reply anew.
class OddModule {
 public:
  explicit OddModule(unsigned seed) : random_(seed) {}

  /// Registers that it spoils, by a third of those that it is asked about.
  bool is_spoiled(int number) {
    if (!spoiled_.contains(number)) spoiled_[number] = random_() % 3 == 0;
    return spoiled_[number];
  }

  std::string answer(const std::string& request, const Simulation::Ask& ask) {
    std::string reply = ask(request);
    const std::string command = request.substr(3, 2);
    if (command == "CQ")
      reply = one_of({reply, "GL!ER21", "SM!CQ21", "SM!CQ98", "SM!CQ22", "SM!CQEEPnot licensed~"});
    if (command == "MQ") reply = one_of({reply, "SM!MQ21", "SM!MQ22", "SM!MQ96"});
    if (command == "QD")
      reply = sts::PtvdWriter("SM!QD00").time(base::utc_now() + drift()).number(7).message();
    if (command == "GL") reply = "SM!GL00" + shuffled({reply.substr(7), "Pawaited~", one_of({"", "Pgone~"})});
    if (command == "KQ") reply = vary_slot(request, reply);
    if (command == "GA") reply = vary_register(std::stoi(request.substr(6)), reply);
    return reply.substr(5, 2) == "00" ? reply + one_of({"", "", "N0~", "P~", "H01~", "D20300101000000~N5~"})
                                      : reply;
  }

  std::string answer_as_legacy(const std::string& request, const Simulation::Ask& ask) {
    std::string reply = ask(request);
    const std::string command = request.substr(3, 2);
    if (command == "DQ") {
      reply = one_of({reply, "SM!DQ0020000101000000", "SM!DQ0000000000000000", "SM!DQ00              ",
                      "SM!DQ97", "SM!DQ01", "SM!DQ40", "GL!ER21"});
    }
    if (command == "QC") reply = one_of({reply, "GL!ER21", reply.substr(0, 5) + "97"});
    if (command == "GS" && is_spoiled(std::stoi(request.substr(5))))
      reply = one_of({"SM!GS06", "SM!GS07", "SM!GS01", "SM!GS00M"});
    return reply.substr(5, 2) == "00" ? reply + one_of({"", "00"}) : reply;
  }

 private:
  std::string one_of(const std::vector<std::string>& choices) { return choices[random_() % choices.size()]; }

  std::string shuffled(std::vector<std::string> parts) {
    std::ranges::shuffle(parts, random_);
    return base::join(parts, "");
  }

  std::chrono::seconds drift() {
    return std::chrono::minutes(random_() % (14UL * 1440)) - std::chrono::days(7);
  }

  std::string vary_slot(const std::string& request, const std::string& reply) {
    const std::string pending = "P~H~P20130401T120011Z~H8E22231BC992010A~";
    if (request == "SM?KQPawaited~") return "SM!KQ00PPENDING~Pawaited~" + pending;
    if (reply.substr(5, 2) != "00") return reply;
    const std::vector<std::string_view> fields = base::split(reply, '~');
    std::vector<std::string> registers;
    for (std::size_t at = 6; at + 1 < fields.size(); ++at) registers.push_back(std::string(fields[at]) + '~');
    const std::string name = std::string(fields[1]) + '~';
    return one_of(
               {"SM!KQ00PACTIVE~" + name + "P~H9E1C3307032C6A0F~P~H~", "SM!KQ00PPENDING~" + name + pending}) +
           shuffled(registers);
  }

  std::string vary_register(int number, const std::string& reply) {
    if (reply.substr(5, 2) != "00") return reply;
    std::map<std::string, std::string> cards;
    const std::string text = reply.substr(8, reply.size() - 10);
    for (const std::string_view card : base::split(text, ';')) cards[std::string(card.substr(0, 3))] = card;
    for (const char* optional : {"CLM", "CLU", "IUT", "SBM", "SGN", "ULM"}) {
      if (random_() % 2 == 0) cards.erase(optional);
    }
    if (random_() % 2 == 0) cards["SGN"] = "SGNWater & Power, (North) |1|";
    if (is_spoiled(number)) {
      std::string flaw = one_of({"DKG03", "KTC0", "CLMB8D1B717", "KRN0", "BDTnever", "SM!GA24", "SM!GA49",
                                 "SM!GA01", "SM!GA00", "SM!GA00N1~"});
      if (flaw.starts_with("SM!")) return flaw;
      cards[flaw.substr(0, 3)] = flaw;
    }
    std::vector<std::string> parts;
    parts.reserve(cards.size());
    for (const auto& [name, card] : cards) parts.push_back(card + ';');
    return "SM!GA00P" + shuffled(parts) + '~';
  }

  std::mt19937 random_;
  std::map<int, bool> spoiled_;
};

void check_that_sound_keys_sell(Emulated& emulated, Api api, unsigned seed) {
  const bool is_legacy = api == Api::kSts04a;
  const std::vector<StoredKey> keys = read_all_keys(
      *connect({.api = api}, is_legacy ? legacy_map() : std::vector<StoredKey>(), emulated.port()));
  OddModule odd(seed);
  Simulation site(emulated,
                  std::bind_front(is_legacy ? &OddModule::answer_as_legacy : &OddModule::answer, &odd),
                  {.api = api});
  RC_ASSERT(site.join());
  RC_ASSERT(site.view().identity->firmware == Firmware::kVending);
  RC_ASSERT(site.check_until([&] { return site.view().knows_all_keys(); }));
  RC_ASSERT(
      !site.check_until([&] { return site.worker().health() != Health::kReady; }, std::chrono::seconds(10)));

  const ModuleView view = site.view();
  for (const auto& [number, key] : keys) {
    RC_ASSERT(std::ranges::count(view.set_aside, number, &SetAsideRegister::number) ==
              (odd.is_spoiled(number) ? 1 : 0));
    RC_ASSERT(view.keys.contains(key.id) != odd.is_spoiled(number));
    if (odd.is_spoiled(number) || key.type != sts::KeyType::kUnique || key.active_from > base::utc_now())
      continue;
    const Order order{.meter = meter_numbered(1), .key = key, .transfer = sts::Transfer::credit(0, 1)};
    RC_ASSERT(foresee_refusal(view, order, base::utc_now()).value_or(ForeseenRefusal{}).reason ==
              std::string());
    RC_ASSERT(site.sell(key, key.id) == std::string());
  }
}

TEST(OddReplies, LeaveTheSoundKeysOfAModuleSelling) {
  Emulated emulated;
  EXPECT_TRUE(rc::check([&](unsigned seed) { check_that_sound_keys_sell(emulated, Api::kSts6, seed); }));
}

TEST(OddReplies, LeaveTheSoundKeysOfALegacyModuleSelling) {
  Emulated emulated(emulator::Firmware::kSts04a);
  EXPECT_TRUE(rc::check([&](unsigned seed) { check_that_sound_keys_sell(emulated, Api::kSts04a, seed); }));
}

}  // namespace
}  // namespace hsm
