#pragma once

#include <deque>
#include <map>

#include "cli/batch/sender.h"
#include "cli/print.h"
#include "sts/amount.h"

namespace cli::batch {

/// What a batch is about to issue, for a person to check against the list.
class Preview {
 public:
  /// Takes a row with the server's plan for it. Without a plan, it shows only what the row asks for.
  void add(const Answer& answer);

  /// Prints the first rows, the totals of each kind, and rows whose credit is odd, on standard error.
  void print() const;

 private:
  struct Credit {
    float units;
    std::int32_t row;
  };
  struct Kind {
    sts::Units total = 0;
    std::deque<Credit> credits;
  };

  static void print_odd_rows(std::int64_t subclass, std::deque<Credit> credits);

  std::vector<Row> first_rows_;
  std::int64_t rows_ = 0;
  std::map<std::int64_t, Kind> kinds_;              ///< by subclass
  std::map<std::string, std::int64_t> other_rows_;  ///< counts, by what they get
  std::vector<std::int32_t> rounded_rows_;
};

}  // namespace cli::batch
