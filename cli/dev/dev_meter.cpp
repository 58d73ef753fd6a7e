#include "cli/dev/dev_meter.h"

#include <algorithm>

#include "emulator/kmc/test_kmc.h"
#include "emulator/meter/display.h"
#include "emulator/test_keys.h"
#include "sts/refusal.h"

namespace cli {
namespace {

emulator::VirtualMeter make_dev_meter(const sts::Meter& card, const std::filesystem::path& kmc,
                                      bool has_lockout) {
  emulator::MeterState state{.pan = card.pan, .ea = card.ea, .tct = card.tct, .ti = card.ti};
  if (has_lockout) state.lockout.emplace();
  const auto is_its_key = [&](const emulator::VendingKey& key) { return key.attributes.id == card.key; };
  if (std::ranges::any_of(emulator::test_keys(), is_its_key))
    return emulator::VirtualMeter::on_test_key(state, card.key);
  if (kmc.empty()) {
    throw sts::Refusal(sts::Fault::kKeyNotFound,
                       "{} is not a test key. Try 201457/1, or give `stsvend dev` its test KMC as --kmc.",
                       to_string(card.key));
  }
  try {
    return emulator::VirtualMeter::on_key(state, emulator::TestKmc::open(kmc).key(card.key));
  } catch (const std::exception& error) {
    throw sts::Refusal(sts::Fault::kKeyNotFound, "No meter can be made from the test KMC: {}", error.what());
  }
}

base::Json::Array postpaid_services(const emulator::MeterState& state) {
  base::Json::Array names;
  for (std::size_t service = 0; service < 4; ++service) {
    const auto flag = state.flags.find(sts::kFirstPrepaymentFlag + static_cast<int>(service));
    if (flag != state.flags.end() && flag->second == 0) names.emplace_back(balance_of(state, service).name);
  }
  return names;
}

}  // namespace

DevMeter::DevMeter(const sts::Meter& first, std::filesystem::path kmc,
                   const std::filesystem::path& sta_tables)
    : kmc_(std::move(kmc)),
      sta_(emulator::Sta::load(sta_tables)),
      meter_(make_dev_meter(first, kmc_, false)) {}

base::Json DevMeter::show() const {
  const emulator::MeterState& state = meter_.state();
  base::Json::Array balances;
  for (std::size_t subclass = 0; subclass < state.credit.size(); ++subclass) {
    if (subclass > 0 && state.credit[subclass] == 0) continue;
    const auto [name, amount, unit] = balance_of(state, subclass);
    balances.push_back(base::Json().set("name", name).set("amount", amount).set("unit", unit));
  }
  base::Json json = base::Json::Object{{"drn", state.pan.drn()},     {"ea", static_cast<int>(state.ea)},
                                       {"tct", state.tct.value()},   {"ti", state.ti.value()},
                                       {"key", describe_key(state)}, {"balances", balances}};
  if (state.sgc) json.set("sgc", state.sgc->value());
  if (state.krn) json.set("krn", state.krn->value());
  for (const auto& [subclass, name] : {std::pair{0, "powerLimit"}, {6, "unbalanceLimit"}}) {
    if (state.settings.contains(subclass)) json.set(name, state.settings.at(subclass));
  }
  return json.set("tampered", state.tampered).set("postpaid", postpaid_services(state));
}

base::Json DevMeter::tamper() {
  meter_.tamper();
  return show();
}

base::Json DevMeter::install(const sts::Meter& meter, bool has_lockout) {
  meter_ = make_dev_meter(meter, kmc_, has_lockout);
  return show();
}

base::Json DevMeter::enter(const sts::Token& token) {
  const emulator::MeterReply reply = meter_.enter(token, base::utc_now(), sta_);
  return show()
      .set("result", to_string(reply.result))
      .set("rejected", reply.is_rejection())
      .set("display", reply.display);
}

}  // namespace cli
