#include <array>
#include <cstdlib>
#include <stdexcept>

#include <fcntl.h>
#include <termios.h>

#include "emulator/serve/line_threads.h"
#include "emulator/serve/port.h"

namespace emulator {
namespace {

namespace fs = std::filesystem;

void make_raw(const base::UniqueFd& terminal) {
  termios modes{};
  if (!terminal || ::tcgetattr(terminal.get(), &modes) != 0)
    base::throw_errno("cannot open a pseudo-terminal");
  ::cfmakeraw(&modes);
  if (::tcsetattr(terminal.get(), TCSANOW, &modes) != 0) base::throw_errno("cannot set up a pseudo-terminal");
}

/// Replaces the link that a killed emulator left behind, and nothing else.
void make_link(const fs::path& link, const fs::path& terminal) {
  if (fs::is_symlink(link) && fs::read_symlink(link).parent_path() == terminal.parent_path())
    fs::remove(link);
  std::error_code error;
  fs::create_symlink(terminal, link, error);
  if (error) throw std::system_error(error, "cannot make the link " + link.string());
}

class PtyPort final : public Port {
 public:
  PtyPort(const fs::path& link, int baud, Conversation conversation)
      : link_(fs::absolute(link)), lines_(baud, std::move(conversation)) {
    base::UniqueFd master(::posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    std::array<char, 64> name{};
    if (!master || ::grantpt(master.get()) != 0 || ::unlockpt(master.get()) != 0 ||
        ::ptsname_r(master.get(), name.data(), name.size()) != 0) {
      base::throw_errno("cannot make a pseudo-terminal");
    }
    terminal_ = name.data();
    held_open_ = base::UniqueFd(::open(terminal_.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC));
    make_raw(held_open_);
    lines_.start(std::move(master));
    make_link(link_, terminal_);
  }
  PtyPort(const PtyPort&) = delete;

  ~PtyPort() override {
    std::error_code ignored;
    if (fs::read_symlink(link_, ignored) == terminal_) fs::remove(link_, ignored);
  }

  std::string address() const override { return link_.string(); }

 private:
  const fs::path link_;
  fs::path terminal_;
  base::UniqueFd held_open_;  ///< or the line would close whenever no program has it open
  LineThreads lines_;
};

}  // namespace

std::unique_ptr<Port> open_pty_port(const fs::path& link, int baud, Conversation conversation) {
  return std::make_unique<PtyPort>(link, baud, std::move(conversation));
}

}  // namespace emulator
