#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string_view>

namespace base {

/// Writes lines to a descriptor on a thread of its own, so that a reader who stops reading holds up nobody.
/// A line that finds the queue full is dropped whole, and counted. Safe from any thread.
class LineWriter {
 public:
  /// The descriptor must stay open for as long as the process runs, or until flush() has given true.
  LineWriter(int fd, std::size_t queue_bytes);
  LineWriter(const LineWriter&) = delete;
  /// Does not wait for the lines that are left.
  ~LineWriter();

  /// Queues a line, which must include its line end. Returns false if the line was dropped.
  bool add(std::string_view line);

  /// Waits until every line is written. Returns false if that takes longer than `patience`.
  bool flush(std::chrono::milliseconds patience);

  /// How many lines found the queue full, or could not be written.
  std::uint64_t dropped() const;

 private:
  struct Queue;
  std::shared_ptr<Queue> queue_;  ///< shared with the thread, which may be stuck in a write for good
};

}  // namespace base
