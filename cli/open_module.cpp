#include "cli/open_module.h"

#include "emulator/device.h"
#include "emulator/sts04a/test_registers.h"

namespace cli {

std::unique_ptr<hsm::SecurityModule> open_module(const config::Module& module) {
  if (module.link.kind != hsm::LinkAddress::Kind::kEmulator)
    return hsm::connect(module.link, module.registers);
  const bool is_legacy = module.link.api == hsm::Api::kSts04a;
  const config::Emulator& settings = module.emulator;
  const std::shared_ptr<emulator::Device> device = emulator::open_device(
      {.folder = settings.folder,
       .firmware = is_legacy ? emulator::Firmware::kSts04a : emulator::parse_firmware(settings.firmware),
       .test_keys = settings.test_keys,
       .sta_tables = settings.sta_tables,
       .passphrase = settings.passphrase});
  const bool needs_map = is_legacy && settings.test_keys && module.registers.empty();
  return hsm::connect(module.link, needs_map ? legacy_test_registers() : module.registers,
                      [device](std::string_view frame) { return device->answer(frame); });
}

std::vector<hsm::StoredKey> legacy_test_registers() {
  std::vector<hsm::StoredKey> registers;
  for (const auto& [number, key] : emulator::sts04a::test_register_map()) registers.push_back({number, key});
  return registers;
}

}  // namespace cli
