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
  std::map<std::string, int, std::less<>> missing_commands;  ///< each with the status that it gets
  std::map<int, int> unreadable_registers;  ///< each with its status, until it is cleared or loaded again
  bool shuffles_lists = false;
  bool adds_field = false;  ///< adds a field at the end of each successful reply but the echo

  /// Each adder reads the value of --slow, --without or --unreadable, or throws, naming the right form.
  void add_slow_command(std::string_view text);
  void add_missing_command(std::string_view text);
  void add_unreadable_register(std::string_view text, Firmware firmware);
};

/// Wraps a module so that it behaves as `harshness` says. None of that is stored in its state.
std::unique_ptr<Device> make_harsh(std::unique_ptr<Device> device, Firmware firmware, Harshness harshness);

}  // namespace emulator
