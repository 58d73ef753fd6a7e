#include "emulator/serve/line_threads.h"

#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "base/log.h"
#include "emulator/serve/descriptor_line.h"

namespace emulator {

LineThreads::LineThreads(int baud, Conversation conversation)
    : baud_(baud), conversation_(std::move(conversation)), stop_fd_(::eventfd(0, EFD_CLOEXEC)) {
  if (!stop_fd_) base::throw_errno("cannot open a port");
}

void LineThreads::start(base::UniqueFd fd) {
  Talker& talker = talkers_.emplace_back();
  talker.thread = std::jthread([this, &talker, fd = std::move(fd)] {
    ::prctl(PR_SET_TIMERSLACK, 1UL);  // Linux may otherwise wake each paced byte 50 microseconds late
    try {
      DescriptorLine line(fd.get(), stop_fd(), baud_);
      conversation_(line);
    } catch (const std::exception& error) {
      base::log(base::LogLevel::kError, "emulator dropped a line", {{"cause", error.what()}});
    }
    talker.is_done = true;
  });
}

std::size_t LineThreads::count_running() {
  talkers_.remove_if([](const Talker& talker) { return talker.is_done.load(); });
  return talkers_.size();
}

void LineThreads::stop() const { ::eventfd_write(stop_fd(), 1); }

}  // namespace emulator
