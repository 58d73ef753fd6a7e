#include "tests/hsm_driver/cable.h"

#include <array>

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <termios.h>
#include <unistd.h>

namespace hsm {
namespace {

using Kind = LinkAddress::Kind;

constexpr std::size_t kEdpHeaderBytes = 8;

void check(bool succeeded) {
  if (!succeeded) base::throw_errno("the test's cable failed");
}

}  // namespace

Scratch::Scratch() {
  std::string name = (std::filesystem::temp_directory_path() / "stsvend-XXXXXX").string();
  check(::mkdtemp(name.data()) != nullptr);
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

Cable::Cable(Kind kind, InProcessDevice module) : kind_(kind), module_(std::move(module)) {
  if (kind_ != Kind::kSerial) {
    listener_ = base::UniqueFd(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0));
    sockaddr_in place{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof place;
    check(::bind(listener_.get(), reinterpret_cast<sockaddr*>(&place), size) == 0);
    check(::getsockname(listener_.get(), reinterpret_cast<sockaddr*>(&place), &size) == 0);
    check(::listen(listener_.get(), 8) == 0);
    port_ = ntohs(place.sin_port);
  }
  plug_in();
  thread_ = std::jthread([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      serve();
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  });
}

LinkAddress Cable::address(const std::string& parameters) const {
  if (kind_ == Kind::kSerial) {
    return LinkAddress::parse(fmt::format("serial:{}/module?{}", scratch_.path().string(), parameters));
  }
  return LinkAddress::parse(
      fmt::format("{}://127.0.0.1:{}?{}", kind_ == Kind::kTcp ? "tcp" : "edp", port_, parameters));
}

void Cable::on_next(const std::string& header, Fault fault) {
  const std::lock_guard lock(mutex_);
  faults_.emplace(header, std::move(fault));
}

std::string Cable::wrap(const std::string& frame) const {
  if (kind_ != Kind::kEdp) return frame;
  const std::size_t length = frame.size() + 6;
  return std::string{static_cast<char>(length >> 8), static_cast<char>(length)} + "\r\r\r\r\r\r" + frame;
}

void Cable::write(const std::string& bytes) {
  const std::lock_guard lock(mutex_);
  // A host that has hung up is not this end's concern.
  std::ignore = kind_ == Kind::kSerial ? ::write(line_.get(), bytes.data(), bytes.size())
                                       : ::send(line_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

void Cable::await_delivery() {
  const std::lock_guard lock(mutex_);
  pollfd terminal{.fd = terminal_.get(), .events = POLLIN};
  if (kind_ == Kind::kSerial) return check(::poll(&terminal, 1, 30'000) == 1);
  for (int unacknowledged = 1; unacknowledged > 0; std::this_thread::yield()) {
    check(::ioctl(line_.get(), SIOCOUTQ, &unacknowledged) == 0);
  }
}

void Cable::unplug() {
  const std::lock_guard lock(mutex_);
  if (kind_ != Kind::kSerial && line_) {
    ::shutdown(line_.get(), SHUT_WR);
    await_delivery();
  }
  line_ = base::UniqueFd();
  terminal_ = base::UniqueFd();
  input_.clear();
  std::filesystem::remove(scratch_.path() / "module");
}

void Cable::plug_in() {
  const std::lock_guard lock(mutex_);
  if (kind_ != Kind::kSerial) return;
  line_ = base::UniqueFd(::posix_openpt(O_RDWR | O_NOCTTY));
  std::array<char, 64> name{};
  check(line_ && ::unlockpt(line_.get()) == 0 && ::ptsname_r(line_.get(), name.data(), name.size()) == 0);
  terminal_ = base::UniqueFd(::open(name.data(), O_RDWR | O_NOCTTY));
  std::filesystem::create_symlink(name.data(), scratch_.path() / "module");
}

std::vector<std::string> Cable::take_heard() {
  const std::lock_guard lock(mutex_);
  return std::exchange(heard_, {});
}

std::string Cable::bytes_heard() {
  const std::lock_guard lock(mutex_);
  return bytes_heard_;
}

void Cable::serve() {
  const std::lock_guard lock(mutex_);
  if (base::UniqueFd caller(listener_ ? ::accept(listener_.get(), nullptr, nullptr) : -1); caller) {
    const int on = 1;
    ::setsockopt(caller.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    line_ = std::move(caller);
    input_.clear();
  }
  pollfd watched{.fd = line_.get(), .events = POLLIN};
  if (::poll(&watched, 1, 0) != 1) return;
  std::array<char, 4096> bytes{};
  const auto count =
      static_cast<std::size_t>(std::max<ssize_t>(0, ::read(line_.get(), bytes.data(), bytes.size())));
  input_.append(bytes.data(), count);
  bytes_heard_.append(bytes.data(), count);

  for (std::string frame = take_frame(); !frame.empty(); frame = take_frame()) {
    heard_.emplace_back(header_of(frame));
    const auto [fault, end] = faults_.equal_range(heard_.back());
    if (fault == end) {
      send(module_(frame));
    } else {
      faults_.extract(fault).mapped()(frame);
    }
  }
}

std::string Cable::take_frame() {
  const std::size_t start = kind_ == Kind::kEdp ? kEdpHeaderBytes : 0;
  const std::size_t end = input_.find('\r', start);
  if (end == std::string::npos) return "";
  std::string frame = input_.substr(start, end + 1 - start);
  input_.erase(0, end + 1);
  return frame;
}

}  // namespace hsm
