#include "tests/hsm_driver/bench.h"

#include <array>

#include <fmt/core.h>

#include "emulator/sts04a/test_registers.h"
#include "sts/module/frame.h"

namespace hsm {

Emulated::Emulated(emulator::Firmware firmware)
    : device_(emulator::open_device({.folder = scratch_.path(), .firmware = firmware, .test_keys = true})) {}

InProcessDevice Emulated::port() {
  return [this](std::string_view frame) { return device_->answer(frame); };
}

Scripted::Scripted(Api api, std::vector<StoredKey> map) {
  module_ = connect({.api = api}, std::move(map), [this](std::string_view frame) {
    if (script_.empty()) throw std::logic_error("the script has ended");
    const auto [request, reply] = script_.front();
    script_.pop_front();
    if (!request.empty()) {
      EXPECT_EQ(frame, sts::seal_frame(request));
    }
    return sts::seal_frame(reply);
  });
}

Scripted& Scripted::on(const std::string& request, const std::string& reply) {
  script_.emplace_back(request, reply);
  return *this;
}

std::vector<StoredKey> legacy_map() {
  std::vector<StoredKey> map;
  for (const auto& [number, attributes] : emulator::sts04a::test_register_map())
    map.push_back({number, attributes});
  return map;
}

std::vector<StoredKey> read_all_keys(SecurityModule& module) {
  std::vector<StoredKey> keys;
  for (const std::string& name : module.list_slots()) {
    const KeySlot slot = module.read_slot(name).value();
    for (const int number : slot.registers) {
      if (const std::optional<StoredKey> key = module.read_key(number)) keys.push_back(*key);
    }
  }
  return keys;
}

StoredKey find_key(SecurityModule& module, sts::KeyId id) {
  for (const StoredKey& key : read_all_keys(module)) {
    if (key.attributes.id == id) return key;
  }
  throw std::runtime_error("the module lacks key " + to_string(id));
}

sts::Meter meter_numbered(int serial, sts::KeyId key, sts::Ea ea) {
  return {sts::MeterPan::from_serial(fmt::format("{:010}", serial)), ea, sts::Tct(2), key, sts::Ti(1)};
}

emulator::MeterState state_of(const sts::Meter& meter) {
  return {.pan = meter.pan, .ea = meter.ea, .tct = meter.tct, .ti = meter.ti};
}

emulator::VirtualMeter virtual_meter(const sts::Meter& meter) {
  return emulator::VirtualMeter::on_test_key(state_of(meter), meter.key);
}

bool takes(emulator::VirtualMeter meter, const sts::Token& token, const sts::Transfer& transfer) {
  const emulator::MeterReply reply = meter.enter(token, base::utc_now());
  return reply.result == emulator::MeterResult::kAccept && reply.transfer == transfer;
}

std::string outcome_of(const std::function<void()>& command) {
  try {
    command();
    return "ok";
  } catch (const LinkFailure& failure) {
    return fmt::format("{}: {}",
                       failure.delivery() == LinkFailure::Delivery::kNotSent ? "not sent" : "unknown",
                       failure.what());
  } catch (const ModuleRefusal& refusal) {
    constexpr std::array kSubjects{"request", "key", "allowance", "device"};
    return fmt::format("{}: {}", kSubjects.at(static_cast<std::size_t>(refusal.about())), refusal.what());
  }
}

}  // namespace hsm
