#include "emulator/sts04a/firmware.h"

#include <algorithm>
#include <array>
#include <mutex>

#include <fmt/core.h>

#include "base/log.h"
#include "emulator/echo.h"
#include "emulator/sts04a/commands.h"
#include "sts/module/frame.h"

namespace emulator::sts04a {
namespace {

using sts::sts04a::StatusError;

enum Ports { kCommandPort = 1, kKeyPort = 2, kBothPorts = 3 };

/// Diagnostics answer even after tampering. A command that changes the state is saved before its reply.
enum Effect { kDiagnoses, kUsesState, kChangesState };

struct Command {
  std::string_view header;
  Ports ports;
  Effect effect;
  std::string (*run)(Module&, Request&);
};

constexpr std::array<Command, 28> kCommands{{
    {"SM?TC", kCommandPort, kUsesState, vend_credit},
    {"XM?TC", kCommandPort, kUsesState, vend_credit},
    {"SM?TM", kCommandPort, kUsesState, vend_management},
    {"XM?TM", kCommandPort, kUsesState, vend_management},
    {"SM?TK", kCommandPort, kUsesState, change_key},
    {"XM?TK", kCommandPort, kUsesState, change_key},
    {"SM?TV", kCommandPort, kUsesState, verify_token},
    {"XM?TV", kCommandPort, kUsesState, verify_token},
    {"SM?IC", kCommandPort, kChangesState, increment_counter},
    {"XM?IC", kCommandPort, kChangesState, increment_counter},
    {"SM?QC", kCommandPort, kUsesState, query_counter},
    {"XM?QC", kCommandPort, kUsesState, query_counter},
    {"SM?ID", kBothPorts, kDiagnoses, identify},
    {"SM?DQ", kBothPorts, kDiagnoses, query_date},
    {"GL?RS", kBothPorts, kDiagnoses, reset},
    {"SM?CK", kBothPorts, kChangesState, clear_key},
    {"XM?CK", kBothPorts, kChangesState, clear_key},
    {"SM?LK", kBothPorts, kChangesState, load_key},
    {"XM?LK", kBothPorts, kChangesState, load_key},
    {"SM?GS", kBothPorts, kUsesState, key_status},
    {"XM?GS", kBothPorts, kUsesState, key_status},
    {"SM?GD", kBothPorts, kUsesState, authenticate_device},
    {"SM?CA", kKeyPort, kChangesState, clear_all_keys},
    {"SM?IK", kKeyPort, kChangesState, initialise_key},
    {"SM?AK", kKeyPort, kChangesState, add_component},
    {"SM?GK", kKeyPort, kChangesState, generate_key},
    {"SM?GF", kKeyPort, kUsesState, authenticate_firmware},
    {"SM?FK", kKeyPort, kUsesState, fetch_key},
}};

std::string reply_to(std::string_view header, Status status, std::string_view payload = "") {
  return fmt::format("{}!{}{:02}{}", header.substr(0, 2), header.substr(3), static_cast<int>(status),
                     payload);
}

/// The reply to a request that reaches no command.
std::string general_error(Status status) { return reply_to("GL?ER", status); }

class Legacy final : public Device {
 public:
  explicit Legacy(const DeviceOptions& options) : module_(options) {}

  std::string answer(std::string_view frame) override { return answer_on(kCommandPort, frame); }

  void serve_second_port(Line& line) override {
    serve_frames(line, [this](std::string_view frame) { return answer_on(kKeyPort, frame); });
  }

  void tamper() override {
    const std::lock_guard lock(mutex_);
    module_.state = {.serial_number = module_.state.serial_number, .tampered = true};
    last_replies_ = {};
    module_.save();
  }

  void stop_waiting() override { echo_.stop_waiting(); }

 private:
  std::string answer_on(Ports port, std::string_view frame) {
    const std::optional<std::string_view> request = sts::open_frame(frame);
    const std::lock_guard lock(mutex_);
    std::string& last_reply = last_replies_.at(port == kKeyPort ? 1 : 0);
    // 4.2: GL?RR asks for the last reply again.
    if (request != "GL?RR" || last_reply.empty()) {
      last_reply =
          sts::seal_frame(request ? dispatch(port, *request) : general_error(Status::kChecksumError));
    }
    return last_reply;
  }

  std::string dispatch(Ports port, std::string_view message) {
    const std::string_view header = message.substr(0, kHeaderLength);
    const std::string_view payload = message.substr(header.size());
    if (header == "GL?EC") return echo(payload);

    Request request(payload, header.starts_with("XM"));
    try {
      const auto* command = std::ranges::find(kCommands, header, &Command::header);
      if (command == kCommands.end()) return general_error(Status::kInvalidRequestHeader);
      require((command->ports & port) != 0, Status::kCommandDisabled);
      require(!module_.state.tampered || command->effect == kDiagnoses, Status::kDeviceFailure);
      return reply_to(header, Status::kSuccessful,
                      command->effect == kChangesState ? run_and_save(*command, request)
                                                       : command->run(module_, request));
    } catch (const StatusError& error) {
      return reply_to(header, error.status());
    } catch (const std::exception& error) {
      base::log(base::LogLevel::kError, "emulator failed", {{"command", header}, {"cause", error.what()}});
      return reply_to(header, Status::kDeviceFailure);
    }
  }

  std::string run_and_save(const Command& command, Request& request) {
    State before = module_.state;
    try {
      std::string payload = command.run(module_, request);
      module_.save();
      return payload;
    } catch (const std::exception&) {
      module_.state = std::move(before);
      throw;
    }
  }

  std::string echo(std::string_view payload) {
    const std::optional<std::string_view> echoed = echo_.answer(payload);
    return reply_to("GL?EC", echoed ? Status::kSuccessful : Status::kFormatError, echoed.value_or(""));
  }

  Echo echo_;

  std::mutex mutex_;  ///< held for the whole of a command
  Module module_;
  std::array<std::string, 2> last_replies_;  ///< of each port
};

}  // namespace

std::unique_ptr<Device> open_firmware(const DeviceOptions& options) {
  return std::make_unique<Legacy>(options);
}

}  // namespace emulator::sts04a
