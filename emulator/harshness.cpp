#include "emulator/harshness.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <random>
#include <stdexcept>

#include <fmt/core.h>

#include "base/text.h"
#include "sts/module/frame.h"

namespace emulator {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kPayloadStart = 7;
constexpr int kUnknownCommand = 21;
constexpr int kCorruptRecord = 49;     // STS600-8-6 Annex E
constexpr int kKeyIntegrityError = 6;  // STS04A Appendix F
constexpr int kLongestDelayMs = 600'000;

/// Splits NAME=NUMBER. The number may be left out if there is a usual one.
std::pair<std::string, int> split_setting(std::string_view text, std::optional<int> usual, int most,
                                          std::string_view form) {
  const std::vector<std::string_view> parts = base::split(text, '=');
  const std::optional<int> number = parts.size() == 1 ? usual : base::parse_number<int>(parts[1]);
  if (parts.size() > 2 || !number || *number < 1 || *number > most)
    throw std::invalid_argument(fmt::format("{} is not {}", base::quote(text), form));
  return {base::to_upper(parts[0]), *number};
}

std::string checked_header(const std::string& header) {
  if (header.size() == kHeaderLength && header[2] == '?') return header;
  throw std::invalid_argument(
      fmt::format("{} is not a command's header, such as SM?CQ", base::quote(header)));
}

std::string refusal(std::string_view header, int status) {
  if (status == kUnknownCommand) header = "GL?ER";
  return fmt::format("{}!{}{:02}", header.substr(0, 2), header.substr(3), status);
}

bool is_one_of(std::string_view command, std::initializer_list<std::string_view> commands) {
  return std::ranges::count(commands, command) > 0;
}

class HarshDevice final : public Device {
 public:
  HarshDevice(std::unique_ptr<Device> device, bool is_legacy, Harshness harshness)
      : device_(std::move(device)), is_legacy_(is_legacy), harshness_(std::move(harshness)) {}

  std::string answer(std::string_view frame) override {
    const std::optional<std::string_view> request = sts::open_frame(frame);
    const std::lock_guard lock(command_mutex_);
    if (!request || request->size() < kHeaderLength) return device_->answer(frame);
    const std::string_view header = request->substr(0, kHeaderLength);
    wait_until(Clock::now() + time_for(header));
    if (const auto status = harshness_.missing_commands.find(header);
        status != harshness_.missing_commands.end())
      return sts::seal_frame(refusal(header, status->second));

    const std::string_view command = header.substr(3);
    const auto unreadable = harshness_.unreadable_registers.find(register_in(*request));
    if (unreadable != harshness_.unreadable_registers.end() && uses_register(command))
      return sts::seal_frame(refusal(header, unreadable->second));

    std::string reply(sts::open_frame(device_->answer(frame)).value());
    if (header.starts_with("GL") || reply.substr(kHeaderLength, 2) != "00") return sts::seal_frame(reply);
    if (is_one_of(command, {"KD", "CK", "LK"})) harshness_.unreadable_registers.erase(register_in(*request));
    if (command == "KL") harshness_.unreadable_registers.erase(first_number(reply.substr(kPayloadStart)));
    if (harshness_.shuffles_lists && header == "SM?GL") reply = shuffled(reply, 0);
    if (harshness_.shuffles_lists && header == "SM?KQ") reply = shuffled(reply, 6);
    if (harshness_.adds_field) reply += is_legacy_ ? "00" : "H00~";
    return sts::seal_frame(reply);
  }

  void serve_second_port(Line& line) override { device_->serve_second_port(line); }
  void tamper() override { device_->tamper(); }

  void stop_waiting() override {
    device_->stop_waiting();
    const std::lock_guard lock(wait_mutex_);
    is_stopping_ = true;
    stop_.notify_all();
  }

 private:
  Clock::duration time_for(std::string_view header) const {
    Clock::duration time{};
    if (const auto slow = harshness_.slow_commands.find(header); slow != harshness_.slow_commands.end())
      time = slow->second;
    if (harshness_.tokens_per_second > 0 &&
        is_one_of(header.substr(3), {"VC", "VM", "VK", "MK", "TC", "TM", "TK"}))
      time += std::chrono::duration_cast<Clock::duration>(
          std::chrono::duration<double>(1 / harshness_.tokens_per_second));
    return time;
  }

  void wait_until(Clock::time_point deadline) {
    std::unique_lock lock(wait_mutex_);
    if (deadline > Clock::now()) stop_.wait_until(lock, deadline, [&] { return is_stopping_; });
  }

  static bool uses_register(std::string_view command) {
    return is_one_of(command, {"GA", "VC", "VM", "VK", "VT", "MK", "GS", "TC", "TM", "TK", "TV"});
  }

  static int first_number(std::string_view fields) {
    if (!fields.starts_with('N')) return 0;
    return base::parse_number<int>(fields.substr(1, fields.find('~') - 1)).value_or(0);
  }

  /// The first register that a request names, or 0.
  int register_in(std::string_view request) const {
    constexpr std::size_t kPanWidth = 19;
    const std::string_view payload = request.substr(kHeaderLength);
    if (!is_legacy_) return first_number(payload);
    const std::size_t start = std::min(request[3] == 'T' ? kPanWidth : 0, payload.size());
    return base::parse_number<int>(payload.substr(start, request.starts_with("XM") ? 3 : 2)).value_or(0);
  }

  /// With the fields after the first `fixed` in another order.
  std::string shuffled(std::string_view reply, std::ptrdiff_t fixed) {
    std::vector<std::string_view> fields = base::split(reply.substr(kPayloadStart), '~');
    fields.pop_back();
    std::shuffle(fields.begin() + fixed, fields.end(), random_);
    std::string message(reply.substr(0, kPayloadStart));
    for (const std::string_view field : fields) message.append(field) += '~';
    return message;
  }

  const std::unique_ptr<Device> device_;
  const bool is_legacy_;

  std::mutex command_mutex_;  ///< held for the whole of a command
  Harshness harshness_;
  std::minstd_rand random_;

  std::mutex wait_mutex_;
  std::condition_variable stop_;
  bool is_stopping_ = false;
};

}  // namespace

void Harshness::add_slow_command(std::string_view text) {
  const auto [header, delay] =
      split_setting(text, std::nullopt, kLongestDelayMs, "a command and 1 to 600000 ms, such as SM?KC=3000");
  slow_commands[checked_header(header)] = std::chrono::milliseconds(delay);
}

void Harshness::add_missing_command(std::string_view text) {
  const auto [header, status] =
      split_setting(text, kUnknownCommand, 99, "a command and perhaps a status of 1 to 99, such as SM?CQ=98");
  missing_commands[checked_header(header)] = status;
}

void Harshness::add_unreadable_register(std::string_view text, Firmware firmware) {
  constexpr std::string_view kForm = "a register and perhaps a status of 1 to 99, such as 3=24";
  const auto [digits, status] =
      split_setting(text, firmware == Firmware::kSts04a ? kKeyIntegrityError : kCorruptRecord, 99, kForm);
  const int number = base::parse_number<int>(digits).value_or(0);
  if (number < 1) throw std::invalid_argument(fmt::format("{} is not {}", base::quote(text), kForm));
  unreadable_registers[number] = status;
}

std::unique_ptr<Device> make_harsh(std::unique_ptr<Device> device, Firmware firmware, Harshness harshness) {
  return std::make_unique<HarshDevice>(std::move(device), firmware == Firmware::kSts04a,
                                       std::move(harshness));
}

}  // namespace emulator
