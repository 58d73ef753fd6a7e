#pragma once

#include <cstdint>
#include <string>

#include "base/async/loop.h"

// What a batch tells its operator, on standard error.

namespace cli::batch {

/// Shows progress as a bar on a terminal, and elsewhere as a line every ten seconds.
class Progress {
 public:
  Progress(std::string_view verb, std::int64_t total);
  Progress(const Progress&) = delete;
  ~Progress();

  void step();

 private:
  std::string_view verb_;
  std::int64_t total_;
  std::int64_t done_ = 0;
  base::Deadline began_ = base::Clock::now();
  base::Deadline shown_ = began_;
};

/// Counts rows that are at fault, and prints the first of them.
class Faults {
 public:
  void add(std::int64_t row, std::string_view cause);

  /// Throws if any row is at fault, saying that nothing was `done`.
  void refuse_any(std::string_view done = "issued") const;

 private:
  std::int64_t count_ = 0;
};

}  // namespace cli::batch
