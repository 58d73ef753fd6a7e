#include "cli/batch/report.h"

#include <fmt/core.h>

#include "cli/print.h"
#include "cli/terminal.h"

namespace cli::batch {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t kMostFaultsShown = 100;
constexpr std::int64_t kBarWidth = 30;

}  // namespace

Progress::Progress(std::string_view verb, std::int64_t total) : verb_(verb), total_(total) {}

Progress::~Progress() { erase_progress(); }

void Progress::step() {
  ++done_;
  const base::Deadline now = base::Clock::now();
  if (now - shown_ < (is_watched() ? 100ms : 10s)) return;
  shown_ = now;
  const std::int64_t seconds = (now - began_) / done_ * (total_ - done_) / 1s;
  const std::string bar(static_cast<std::size_t>(kBarWidth * done_ / total_), '#');
  erase_progress();
  fmt::print(stderr, "{} [{:<{}}] {} of {}, {}:{:02} left{}", verb_, bar, kBarWidth, done_, total_,
             seconds / 60, seconds % 60, is_watched() ? "" : "\n");
}

void Faults::add(std::int64_t row, std::string_view cause) {
  if (++count_ > kMostFaultsShown) return;
  erase_progress();
  fmt::print(stderr, "Row {}: {}\n", row, cause);
}

void Faults::refuse_any(std::string_view done) const {
  if (count_ == 0) return;
  throw std::runtime_error(
      fmt::format("Nothing was {}. Mend {}{}.", done, counted(count_, "row"),
                  count_ > kMostFaultsShown ? fmt::format(", of which {} are shown", kMostFaultsShown) : ""));
}

}  // namespace cli::batch
