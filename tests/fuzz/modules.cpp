// Both ends of a module's link. The seeds are what a driver and an emulator say to each other.

#include <fmt/core.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "emulator/device.h"
#include "emulator/sts04a/test_registers.h"
#include "emulator/test_manufacturer.h"
#include "hsm_driver/connect.h"
#include "sts/module/frame.h"
#include "tests/fuzz/target.h"
#include "tests/sts/key_agreement_example.h"

namespace fuzz {
namespace {

using emulator::Firmware;
using hsm::SecurityModule;

/// A module in the same state each time, so that a finding repeats. It lives in the working folder. Opening
/// it costs far more than a command, so it is kept until an input changes what it stores.
emulator::Device& fresh_device(Firmware firmware) {
  const emulator::DeviceOptions options{
      .folder = fmt::format("module-{}", getpid()), .firmware = firmware, .test_keys = true};
  const std::filesystem::path file = options.folder / "state";
  static const std::string kState = (open_device(options), base::read_file(file));
  static std::unique_ptr<emulator::Device> device;
  if (!device || base::read_file(file) != kState) {
    device.reset();
    base::write_file(file, kState, base::Readers::kOwner);
    device = open_device(options);
    device->stop_waiting();
  }
  return *device;
}

std::unique_ptr<SecurityModule> driver_for(Firmware firmware, const hsm::InProcessDevice& device) {
  if (firmware != Firmware::kSts04a) return hsm::connect({}, {}, device);
  const auto [number, key] = *emulator::sts04a::test_register_map().begin();
  return hsm::connect({.api = hsm::Api::kSts04a}, {{number, key}}, device);
}

/// Everything that can be asked of a module.
std::vector<std::function<void()>> commands_of(SecurityModule& module) {
  static const auto kFirst = *emulator::sts04a::test_register_map().begin();
  static const hsm::StoredKey kKey{kFirst.register_number, kFirst.attributes};
  static const sts::Meter kMeter{sts::MeterPan::parse("00000000000"), sts::Ea::kSta, sts::Tct(2),
                                 kKey.attributes.id, sts::Ti(1)};
  static const base::Bytes kLicence = emulator::sign_licence({"12345678", 1, 100, {}, base::utc_now()});
  std::vector<std::function<void()>> commands{
      [&] { module.identify(); },
      [&] { module.read_clock(); },
      [&] { module.read_licence(); },
      [&] { module.load_licence(kLicence); },
      [&] { module.read_log(0); },
      [&] {
        for (const std::string& name : module.list_slots()) module.read_slot(name);
      },
      [&] { module.read_key(kKey.register_number); },
      [&] {
        module.verify(kKey, kMeter, module.vend(kKey, kMeter, sts::Transfer::credit(0, 1), sts::Tid(9)));
      },
      [&] { module.vend(kKey, kMeter, sts::Transfer::management(0, 1), sts::Tid(9)); },
      [&] { module.change_key(kKey, kKey, kMeter, sts::Ti(2), 2); },
      [&] { module.delete_key(kKey.register_number + 1); }};
  if (hsm::KeyAgreement* keys = module.key_agreement()) {
    commands.insert(
        commands.end(),
        {[=] { keys->request_keys(example::kKmcPublicKey); }, [=] { keys->begin_load(example::kResponse); },
         [=] { keys->load_key("TEST1", example::kFirstKey); }, [=] { keys->finish_load("TEST1"); },
         [=] { keys->delete_slot("TEST1"); }});
  }
  if (hsm::Manufacturing* factory = module.manufacturing()) {
    commands.insert(commands.end(), {[=] { factory->read_ditk(sts::Ea::kSta); },
                                     [=] { factory->generate_ditk(sts::Ea::kSta, 2); },
                                     [=] { factory->load_ditk(sts::Ea::kSta, 2, "ABCDEF"); },
                                     [=] { factory->change_from_ditk(kKey, kMeter, 2); }});
  }
  return commands;
}

/// False if it failed in one of the two ways that a driver may.
bool attempt(const std::function<void()>& command) {
  try {
    command();
    return true;
  } catch (const hsm::ModuleRefusal&) {
    return false;
  } catch (const hsm::LinkFailure&) {
    return false;
  }
}

/// For each command, a line for each request; or the command's number, and a line for each reply.
Inputs record(Firmware firmware, bool replies) {
  emulator::Device& device = fresh_device(firmware);
  Inputs seeds;
  const auto module = driver_for(firmware, [&](std::string_view frame) {
    std::string reply = device.answer(frame);
    seeds.back().append(*sts::open_frame(replies ? reply : frame)) += '\n';
    return reply;
  });
  for (const auto& command : commands_of(*module)) {
    seeds.emplace_back(replies ? 1 : 0, static_cast<char>(seeds.size()));
    attempt(command);
  }
  return seeds;
}

void send_requests(Firmware firmware, std::string_view input) {
  emulator::Device& device = fresh_device(firmware);
  for (const std::string_view request : base::split(input, '\n')) {
    const std::string reply = device.answer(sts::seal_frame(request));
    expect(sts::open_frame(reply).has_value(), "a module answers with a whole frame");
    expect(reply.substr(5, 2) != "01", "no request makes a module fail");
  }
}

void send_replies(Firmware firmware, std::string_view input) {
  if (input.empty()) return;
  const std::vector<std::string_view> replies = base::split(input.substr(1), '\n');
  std::size_t sent = 0;
  const auto module =
      driver_for(firmware, [&](std::string_view) { return sts::seal_frame(replies.at(sent++)); });
  const auto commands = commands_of(*module);
  attempt(commands[static_cast<unsigned char>(input.front()) % commands.size()]);
}

void frame(std::string_view input) {
  if (const auto message = sts::open_frame(input)) hsm::Reply::to("SM?VC", *message);
  hsm::Reply::to("SM?VC", input);
  expect(sts::open_frame(sts::seal_frame(input)) == input, "a frame holds its message");
}

}  // namespace

std::vector<Target> module_targets() {
  std::vector<Target> targets{{"frame", frame, [] { return Inputs{sts::seal_frame("SM!VC00N1~")}; }}};
  for (const std::string name : {"vending", "manufacturing", "sts04a"}) {
    const Firmware firmware = emulator::parse_firmware(name);
    targets.push_back({name + "_requests", std::bind_front(send_requests, firmware),
                       std::bind_front(record, firmware, false)});
    targets.push_back({name + "_replies", std::bind_front(send_replies, firmware),
                       std::bind_front(record, firmware, true)});
  }
  return targets;
}

}  // namespace fuzz
