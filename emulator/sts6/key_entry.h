#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <string_view>

#include "emulator/line.h"
#include "emulator/secret.h"

namespace emulator::sts6 {

/// The key-entry device (KCED): a text terminal on the second port, at which custodians read and type the
/// components of a DITK. One thread serves the line while another, running a command, asks.
class KeyEntry {
 public:
  /// Makes this line the terminal until it closes. A second line is turned away.
  void serve(Line& line);

  /// Starts a dialogue: forgets whatever was typed before. Throws status 53 if no terminal is there.
  void begin(std::string_view title);

  void show(base::ByteView text);

  /// The next line that is typed. Throws status 10 for "cancel", a closed line, or five minutes of silence.
  Secret ask(std::string_view prompt);

 private:
  void take(std::string_view bytes);

  std::mutex mutex_;
  std::condition_variable changed_;
  Line* line_ = nullptr;
  bool hung_up_ = false;  ///< whether the line was hung up since the dialogue began
  bool after_return_ = false;
  Secret typing_;
  std::deque<Secret> typed_;
};

}  // namespace emulator::sts6
