#include "cli/batch/report.h"

#include <fmt/core.h>
#include <unistd.h>

namespace cli::batch {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t kMostFaultsShown = 100;
constexpr std::int64_t kBarWidth = 30;

bool has_terminal() {
  static const bool kIsTerminal = isatty(STDERR_FILENO) == 1;
  return kIsTerminal;
}

void erase_bar() {
  if (has_terminal()) std::fputs("\r\033[K", stderr);
}

}  // namespace

Progress::Progress(std::string_view verb, std::int64_t total) : verb_(verb), total_(total) {}

Progress::~Progress() { erase_bar(); }

void Progress::step() {
  ++done_;
  const base::Deadline now = base::Clock::now();
  if (now - shown_ < (has_terminal() ? 100ms : 10s)) return;
  shown_ = now;
  const std::int64_t seconds = (now - began_) / done_ * (total_ - done_) / 1s;
  const std::string bar(static_cast<std::size_t>(kBarWidth * done_ / total_), '#');
  erase_bar();
  fmt::print(stderr, "{} [{:<{}}] {} of {}, {}:{:02} left{}", verb_, bar, kBarWidth, done_, total_,
             seconds / 60, seconds % 60, has_terminal() ? "" : "\n");
}

void Faults::add(std::int64_t row, std::string_view cause) {
  if (++count_ > kMostFaultsShown) return;
  erase_bar();
  fmt::print(stderr, "Row {}: {}\n", row, cause);
}

void Faults::refuse_any(std::string_view done) const {
  if (count_ == 0) return;
  throw std::runtime_error(
      fmt::format("Nothing was {}. Mend {}{}.", done, counted(count_, "row"),
                  count_ > kMostFaultsShown ? fmt::format(", of which {} are shown", kMostFaultsShown) : ""));
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace cli::batch
