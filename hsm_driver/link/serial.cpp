#include "hsm_driver/link/serial.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

namespace hsm {
namespace {

struct Rate {
  int baud;
  speed_t code;
};

constexpr std::array<Rate, 11> kRates{{{1200, B1200},
                                       {2400, B2400},
                                       {4800, B4800},
                                       {9600, B9600},
                                       {19200, B19200},
                                       {38400, B38400},
                                       {57600, B57600},
                                       {115200, B115200},
                                       {230400, B230400},
                                       {460800, B460800},
                                       {921600, B921600}}};

[[noreturn]] void throw_open_error(const std::string& device) {
  switch (errno) {
    case ENOENT: throw std::runtime_error(device + " is absent; plug the module in, or check the name");
    case EACCES: throw std::runtime_error(device + " is closed to this user; join its group, often dialout");
    case EBUSY:
    case EWOULDBLOCK: throw std::runtime_error(device + " is in use by another program or link");
    default: base::throw_errno("cannot open " + device);
  }
}

bool is_pseudo_terminal(int fd) {
  struct stat status{};
  return ::fstat(fd, &status) == 0 && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
         major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/// flock() stops programs that ask, root's included. TIOCEXCL stops the rest, but on a pseudo-terminal it
/// would outlive a killed process and lock out its successor.
void claim(int fd, const std::string& device) {
  if (::flock(fd, LOCK_EX | LOCK_NB) != 0) throw_open_error(device);
  if (!is_pseudo_terminal(fd) && ::ioctl(fd, TIOCEXCL) != 0) base::throw_errno("cannot lock " + device);
}

void configure(int fd, const std::string& device, speed_t speed) {
  termios line{};
  if (::tcgetattr(fd, &line) != 0) base::throw_errno("cannot read the settings of " + device);
  ::cfmakeraw(&line);
  line.c_iflag &= ~static_cast<tcflag_t>(IXOFF | IXANY | INPCK);
  line.c_cflag &= ~static_cast<tcflag_t>(CSTOPB | CRTSCTS);
  line.c_cflag |= CLOCAL | CREAD;
  if (::cfsetspeed(&line, speed) != 0 || ::tcsetattr(fd, TCSANOW, &line) != 0 ||
      ::tcflush(fd, TCIOFLUSH) != 0) {
    base::throw_errno("cannot set up " + device);
  }
}

}  // namespace

bool is_baud_rate(int baud) { return std::ranges::count(kRates, baud, &Rate::baud) > 0; }

std::string list_baud_rates() {
  std::string list;
  for (const Rate& rate : kRates) list += fmt::format("{}{}", list.empty() ? "" : ", ", rate.baud);
  return list;
}

base::UniqueFd open_serial(const std::string& device, int baud) {
  if (!is_baud_rate(baud)) throw std::runtime_error(fmt::format("{} is not a baud rate", baud));
  base::UniqueFd fd(::open(device.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!fd) throw_open_error(device);
  if (::isatty(fd.get()) == 0) throw std::runtime_error(device + " is not a serial device");
  claim(fd.get(), device);
  configure(fd.get(), device, std::ranges::find(kRates, baud, &Rate::baud)->code);
  return fd;
}

void abandon_serial_output(int fd) { ::tcflush(fd, TCOFLUSH); }

}  // namespace hsm
