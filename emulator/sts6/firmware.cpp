#include "emulator/sts6/firmware.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "base/log.h"
#include "emulator/echo.h"
#include "emulator/store/state_store.h"
#include "emulator/sts6/commands.h"
#include "sts/keyfile/record.h"
#include "sts/module/frame.h"

namespace emulator::sts6 {
namespace {

using sts::Status;

/// When a command is there. Those that tell what happened answer even after tampering or a failure.
enum Availability { kAlways, kEitherFirmware, kVendingOnly, kManufacturingOnly };

struct Command {
  std::string_view header;
  Availability availability;
  void (*run)(Call&);
};

constexpr std::array<Command, 23> kCommands{{
    {"SM?VC", kVendingOnly, vend_credit},
    {"SM?VM", kEitherFirmware, vend_management},
    {"SM?VK", kEitherFirmware, vend_key_change},
    {"SM?VT", kEitherFirmware, verify_token},
    {"SM?DI", kAlways, get_identification},
    {"SM?QI", kAlways, query_identification},
    {"SM?QD", kAlways, query_date},
    {"SM?QL", kAlways, query_log},
    {"SM?GL", kEitherFirmware, list_slots},
    {"SM?KQ", kEitherFirmware, query_slot},
    {"SM?KC", kEitherFirmware, request_keys},
    {"SM?KR", kEitherFirmware, begin_load},
    {"SM?KL", kEitherFirmware, load_key},
    {"SM?KF", kEitherFirmware, finish_load},
    {"SM?KX", kEitherFirmware, delete_slot},
    {"SM?GA", kEitherFirmware, get_attributes},
    {"SM?KD", kEitherFirmware, delete_key},
    {"SM?CQ", kVendingOnly, query_counter},
    {"SM?CI", kVendingOnly, load_licence},
    {"SM?MG", kManufacturingOnly, generate_ditk},
    {"SM?ML", kManufacturingOnly, load_ditk},
    {"SM?MQ", kManufacturingOnly, query_ditk},
    {"SM?MK", kManufacturingOnly, change_from_ditk},
}};

std::string reply_start(std::string_view request, Status status) {
  return std::string(request.substr(0, kHeaderLength)).replace(2, 1, "!") + status_digits(status);
}

/// The reply to a request that reaches no command.
std::string general_error(Status status) { return reply_start("GL?ER", status); }

class Module final : public Device {
 public:
  explicit Module(const DeviceOptions& options)
      : sta_(Sta::load(options.sta_tables)),
        is_manufacturing_(options.firmware == Firmware::kManufacturing),
        register_count_(options.register_count),
        firmware_id_(fmt::format("STS6-{}-1{}", is_manufacturing_ ? "MANUFACTURING" : "VENDING",
                                 sta_.is_sample() ? "+SAMPLE-STA" : "")),
        clock_(options.clock),
        store_(options.folder, "sts6", options.passphrase, options.key_file) {
    if (!store_.load()) store_.save(write_state(new_state(clock_(), options.test_keys)));
    power_up();
    if (!state_.registers.empty() && state_.registers.rbegin()->first > register_count_) {
      throw std::invalid_argument(
          fmt::format("the module has a key in register {}, so it cannot have only {}",
                      state_.registers.rbegin()->first, register_count_));
    }
    base::write_file(options.folder / "module.pubkey",
                     sts::to_file_of_records({state_.identity.public_key.text()}), base::Readers::kEveryone);
  }

  Module(const Module&) = delete;

  ~Module() override { power_down(); }

  std::string answer(std::string_view frame) override {
    const std::optional<std::string_view> request = sts::open_frame(frame);
    const std::lock_guard lock(mutex_);
    return sts::seal_frame(request ? dispatch(*request) : general_error(Status::kChecksumError));
  }

  void serve_second_port(Line& line) override {
    if (is_manufacturing_) key_entry_.serve(line);
  }

  void tamper() override {
    const std::lock_guard lock(mutex_);
    state_ = {.identity = {state_.identity.public_key}, .tampered = true, .log = std::move(state_.log)};
    state_.note(clock_(), Event::kTampered, "Tampering detected; all keys erased");
    store_.save(write_state(state_));
  }

  void stop_waiting() override { echo_.stop_waiting(); }

 private:
  std::string dispatch(std::string_view request) {
    const std::string_view header = request.substr(0, kHeaderLength);
    const std::string_view payload = request.substr(header.size());
    if (header == "GL?EC") return echo(payload);
    if (header == "GL?RS") return reset(payload);

    const auto* command = std::ranges::find(kCommands, header, &Command::header);
    const bool is_known = command != kCommands.end();
    if (is_known && command->availability == kAlways) return run(*command, payload);
    if (state_.tampered) return general_error(Status::kTamperedState);
    if (has_failed_) return general_error(Status::kAppErrorState);
    if (!is_known || command->availability == (is_manufacturing_ ? kVendingOnly : kManufacturingOnly)) {
      return general_error(Status::kInvalidRequestHeader);
    }
    return run(*command, payload);
  }

  std::string run(const Command& command, std::string_view payload) {
    try {
      Call call{state_,
                sta_,
                key_entry_,
                is_manufacturing_,
                register_count_,
                firmware_id_,
                clock_(),
                sts::PtvdReader(payload),
                sts::PtvdWriter(reply_start(command.header, Status::kSuccessful))};
      command.run(call);
      if (call.must_save) store_.save(write_state(state_));
      return call.reply.message();
    } catch (const sts::StatusError& error) {
      sts::PtvdWriter reply(reply_start(command.header, error.status()));
      if (error.status() == Status::kExtendedError) reply.text(error.what());
      return reply.message();
    } catch (const std::exception& error) {
      return fail(command.header, error);
    }
  }

  /// Memory may now be ahead of the disk, so nothing more is done until a reset has read the disk again.
  std::string fail(std::string_view header, const std::exception& error) {
    has_failed_ = true;
    base::log(base::LogLevel::kError, "emulator failed", {{"command", header}, {"cause", error.what()}});
    return reply_start(header, Status::kDeviceFailure);
  }

  std::string echo(std::string_view payload) {
    const std::optional<std::string_view> echoed = echo_.answer(payload);
    return reply_start("GL?EC", echoed ? Status::kSuccessful : Status::kFormatError)
        .append(echoed.value_or(""));
  }

  std::string reset(std::string_view payload) {
    if (!payload.empty()) return reply_start("GL?RS", Status::kFormatError);
    try {
      state_.note(clock_(), Event::kReset, "Reset");
      power_down();
      power_up();
      return reply_start("GL?RS", Status::kSuccessful);
    } catch (const std::exception& error) {
      return fail("GL?RS", error);
    }
  }

  void power_up() {
    std::optional<FieldReader> stored = store_.load();
    if (!stored) throw std::runtime_error("the state file has gone");
    state_ = read_state(std::move(*stored));
    // Only manufacturing firmware keeps a KEK through a new request. Here it could renew a key's limits.
    for (auto& [name, slot] : state_.slots) {
      if (slot.pending && !is_manufacturing_) slot.loading.reset();
    }
    has_failed_ = false;
  }

  void power_down() {
    if (has_failed_) return;
    try {
      state_.release_reserves();
      store_.save(write_state(state_));
    } catch (const std::exception& error) {
      base::log(base::LogLevel::kWarning, "emulator lost its reserve", {{"cause", error.what()}});
    }
  }

  const Sta sta_;
  const bool is_manufacturing_;
  const int register_count_;
  const std::string firmware_id_;
  const std::function<base::UtcSecond()> clock_;
  KeyEntry key_entry_;
  Echo echo_;

  std::mutex mutex_;  ///< held for the whole of a command
  StateStore store_;
  State state_;
  bool has_failed_ = false;
};

}  // namespace

std::unique_ptr<Device> open_firmware(const DeviceOptions& options) {
  return std::make_unique<Module>(options);
}

}  // namespace emulator::sts6
