#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <string>

#include "emulator/device.h"

namespace emulator {

/// Ways to be as awkward as a real module may be. Commands go by their headers, such as "SM?CQ".
struct Harshness {
  double tokens_per_second = 0;  ///< 0 for no limit
  std::map<std::string, std::chrono::milliseconds, std::less<>> slow_commands;
  std::map<std::string, int, std::less<>> missing_commands;  ///< and the status that each gets
  std::map<int, int> unreadable_registers;  ///< and their statuses, until each is cleared or loaded again
  bool shuffles_lists = false;
  bool adds_field = false;  ///< at the end of each successful reply but the echo

  /// These take what follows the options --slow, --without and --unreadable. They throw, naming the form.
  void add_slow_command(std::string_view text);
  void add_missing_command(std::string_view text);
  void add_unreadable_register(std::string_view text, Firmware firmware);
};

/// The same module, behaving so. None of it is stored.
std::unique_ptr<Device> make_harsh(std::unique_ptr<Device> device, Firmware firmware, Harshness harshness);

}  // namespace emulator
