#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#include <fmt/core.h>
#include <sys/resource.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/subcommands.h"
#include "emulator/device.h"
#include "emulator/harshness.h"
#include "emulator/serve/port.h"

namespace cli {
namespace {

/// Where a port is offered: on TCP or on a pseudo-terminal.
struct Place {
  std::string listen;
  std::filesystem::path pty;

  bool is_given() const { return !listen.empty() || !pty.empty(); }
};

struct EmulatorSettings {
  emulator::DeviceOptions device;
  std::string firmware = "vending";
  Place command_port;
  Place second_port;
  int baud = 0;
  std::int64_t clock_offset_s = 0;
  std::filesystem::path passphrase_file;
  std::optional<int> registers;
  emulator::Harshness harshness;
  std::vector<std::string> slow;
  std::vector<std::string> without;
  std::vector<std::string> unreadable;
};

std::string passphrase_from(const EmulatorSettings& settings) {
  if (settings.passphrase_file.empty()) {
    const char* passphrase = std::getenv("STSVEND_EMULATOR_PASSPHRASE");
    return passphrase == nullptr || !settings.device.key_file.empty() ? "" : passphrase;
  }
  std::string passphrase(base::trim(base::read_text_file(settings.passphrase_file)));
  if (passphrase.empty() || passphrase.find('\n') != std::string::npos || !base::is_utf8(passphrase)) {
    throw std::runtime_error(settings.passphrase_file.string() +
                             " must hold the passphrase on one line, in UTF-8 or UTF-16");
  }
  return passphrase;
}

emulator::DeviceOptions device_options(const EmulatorSettings& settings) {
  emulator::DeviceOptions options = settings.device;
  options.firmware = emulator::parse_firmware(settings.firmware);
  options.passphrase = passphrase_from(settings);
  options.clock = [offset = std::chrono::seconds(settings.clock_offset_s)] {
    return base::utc_now() + offset;
  };
  if (!settings.command_port.is_given()) throw std::runtime_error("give --listen HOST:PORT or --pty PATH");
  if (settings.second_port.is_given() && options.firmware == emulator::Firmware::kVending) {
    throw std::runtime_error("vending firmware has no second port; give --firmware manufacturing or sts04a");
  }
  if (settings.registers && options.firmware == emulator::Firmware::kSts04a)
    throw std::runtime_error("sts04a firmware always has 999 registers; leave out --registers");
  options.register_count = settings.registers.value_or(options.register_count);
  return options;
}

std::unique_ptr<emulator::Device> open_harsh_device(const EmulatorSettings& settings) {
  const emulator::DeviceOptions options = device_options(settings);
  emulator::Harshness harshness = settings.harshness;
  if (harshness.tokens_per_second != 0 && !(harshness.tokens_per_second >= 0.01))
    throw std::runtime_error("--tokens-per-second must be 0.01 or more, or 0 for no limit");
  for (const std::string& text : settings.slow) harshness.add_slow_command(text);
  for (const std::string& text : settings.without) harshness.add_missing_command(text);
  for (const std::string& text : settings.unreadable)
    harshness.add_unreadable_register(text, options.firmware);
  return make_harsh(emulator::open_device(options), options.firmware, std::move(harshness));
}

std::unique_ptr<emulator::Port> open_port(const Place& place, int baud,
                                          const emulator::Conversation& conversation) {
  if (!place.is_given()) return nullptr;
  return place.pty.empty() ? emulator::open_tcp_port(place.listen, baud, conversation)
                           : emulator::open_pty_port(place.pty, baud, conversation);
}

/// Keeps the signals that we act on for sigwait(), in this thread and those that it starts.
sigset_t block_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGTERM, SIGINT, SIGHUP, SIGUSR1}) sigaddset(&signals, number);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

void run_emulator(const EmulatorSettings& settings) {
  const rlimit no_core_file{};  // it would hold the keys
  ::setrlimit(RLIMIT_CORE, &no_core_file);
  const sigset_t signals = block_signals();
  const auto device = open_harsh_device(settings);

  const auto command_port = open_port(settings.command_port, settings.baud, [&](emulator::Line& line) {
    serve_frames(line, [&](std::string_view frame) { return device->answer(frame); });
  });
  const auto second_port = open_port(settings.second_port, settings.baud,
                                     [&](emulator::Line& line) { device->serve_second_port(line); });
  if (second_port) fmt::print("Second port on {}\n", second_port->address());
  fmt::print("Listening on {}\n", command_port->address());
  std::fflush(stdout);

  for (int number = 0; sigwait(&signals, &number) == 0 && number == SIGUSR1;) device->tamper();
  device->stop_waiting();
}

void add_place(Command command, const std::string& prefix, const std::string& port, Place& place) {
  command
      .option(prefix + "listen", "HOST:PORT", place.listen,
              fmt::format("Offer {} on TCP; port 0 is any free port", port))
      .excludes(command.option(prefix + "pty", place.pty,
                               fmt::format("Offer {} on a pseudo-terminal, linked from here", port)));
}

void add_harshness(Command command, EmulatorSettings& settings) {
  command.option("--registers", settings.registers, "Have only so many key registers, not 999")
      .between(1, 999);
  command.option("--tokens-per-second", settings.harshness.tokens_per_second,
                 "Make no more than this; 0 is no limit");
  command.option("--slow", "COMMAND=MS", settings.slow,
                 "Take so much longer over a command; may be repeated");
  command.option("--without", "COMMAND[=STATUS]", settings.without,
                 "Refuse a command, as unknown or with this status; may be repeated");
  command.option("--unreadable", "REGISTER[=STATUS]", settings.unreadable,
                 "Refuse to read or use a register; may be repeated");
  command.flag("--shuffle", settings.harshness.shuffles_lists,
               "List slots and registers in a new order each time");
  command.flag("--extra-field", settings.harshness.adds_field,
               "End each reply with a field that no specification has");
}

}  // namespace

void add_emulator(Command program) {
  constexpr std::int64_t kCenturySeconds = 3'155'760'000;
  Command command = program.subcommand("emulator", "Run a software security module");
  EmulatorSettings& settings = command.runs(run_emulator);
  command
      .option("--dir", "DIR", settings.device.folder,
              "The folder of its state; a new folder makes a new module")
      .required();
  add_place(command, "--", "the command port", settings.command_port);
  command.flag("--test-keys", settings.device.test_keys, "A new module starts with the public test keys");
  command.option("--baud", settings.baud, "Be as slow as an 8N1 line of this rate; 0 is no limit")
      .between(0, 4'000'000);
  command.option("--firmware", settings.firmware, "Which commands it has")
      .one_of({"vending", "manufacturing", "sts04a"});
  add_place(command, "--second-", "the second port", settings.second_port);
  command.option("--sta-tables", "FILE", settings.device.sta_tables,
                 "A file of licensed STA tables, in place of the samples");
  command.option("--variant-vectors", "FILE", settings.device.variant_vectors,
                 "For sts04a: a file of variant vectors, in place of zeros");
  command
      .option("--passphrase-file", "FILE", settings.passphrase_file,
              "Encrypt the state under the passphrase in this file")
      .excludes(command.option("--key-file", "FILE", settings.device.key_file,
                               "Encrypt the state under this file, not DIR/state.key"));
  command
      .option("--clock-offset", "SECONDS", settings.clock_offset_s,
              "Run its clock this far ahead, or behind if negative")
      .between(-kCenturySeconds, kCenturySeconds);
  add_harshness(command, settings);
  command.footer(
      "The passphrase can also be in STSVEND_EMULATOR_PASSPHRASE.\n"
      "SIGUSR1 acts as tampering: the module erases its keys for good.");
}

}  // namespace cli
