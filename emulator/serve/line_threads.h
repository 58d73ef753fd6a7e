#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "base/file.h"
#include "emulator/serve/port.h"

namespace emulator {

/// Holds a conversation on each of a port's descriptors, in a thread each. For one thread at a time, but for
/// stop(). Destroying it closes the lines and waits for the threads.
class LineThreads {
 public:
  LineThreads(int baud, Conversation conversation);
  LineThreads(const LineThreads&) = delete;
  ~LineThreads() { stop(); }

  void start(base::UniqueFd fd);
  std::size_t count_running();

  void stop() const;
  /// A descriptor that becomes readable once stop() has been called.
  int stop_fd() const { return stop_fd_.get(); }

 private:
  struct Talker {
    std::atomic<bool> is_done = false;
    std::jthread thread;
  };

  const int baud_;
  const Conversation conversation_;
  const base::UniqueFd stop_fd_;
  std::list<Talker> talkers_;
};

}  // namespace emulator
