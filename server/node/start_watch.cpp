#include "server/node/start_watch.h"

#include <csignal>
#include <cstdlib>

#include "base/log.h"
#include "server/node/systemd.h"

namespace server {

StartWatch::StartWatch(const base::Signals& signals) : signals_(signals) {
  tasks_.every(std::chrono::milliseconds(50), [this] { look(); });
}

void StartWatch::wait_for(std::string_view what) {
  waiting_for_ = what;
  next_line_at_ = base::after(std::chrono::seconds(1));
}

void StartWatch::look() {
  if (signals_.has_caught(SIGTERM) || signals_.has_caught(SIGINT)) {
    base::log(base::LogLevel::kInfo, "stopping", {{"waiting_for", waiting_for_}});
    base::flush_log();
    std::_Exit(0);  // a thread may be blocked in connecting, or on a module's link
  }
  if (base::Clock::now() < next_line_at_) return;
  base::log(base::LogLevel::kWarning, "still starting", {{"waiting_for", waiting_for_}});
  systemd::tell_starting(waiting_for_);
  next_line_at_ = base::after(std::chrono::seconds(10));
}

}  // namespace server
