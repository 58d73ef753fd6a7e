#include "hsm_driver/link/port.h"

#include <array>
#include <cerrno>
#include <system_error>

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/bytes.h"
#include "hsm_driver/failure.h"
#include "hsm_driver/link/serial.h"
#include "hsm_driver/link/tcp.h"
#include "sts/module/frame.h"

namespace hsm {
namespace {

using LinkKind = LinkAddress::Kind;
using Delivery = LinkFailure::Delivery;

// An EDP packet is a length that counts all that follows it, six bytes of header, and the frame.
constexpr std::size_t kEdpLengthBytes = 2;
constexpr std::string_view kEdpHeader{"\xED\xF1\x2B\x00\xFE\xED", 6};

std::string to_edp_packet(std::string_view frame) {
  std::string packet(base::as_text(base::to_big_endian(kEdpHeader.size() + frame.size(), kEdpLengthBytes)));
  return packet.append(kEdpHeader).append(frame);
}

/// Serial servers and terminals add these after a CR. No frame starts with either.
constexpr std::string_view kFiller{"\0\n", 2};

/// What a byte takes on the slowest line, of 1200 baud.
constexpr std::chrono::microseconds kSlowestByte{8334};

bool should_try_again() { return errno == EAGAIN || errno == EINTR; }

LinkFailure cut(Delivery delivery) {
  return {delivery, "the link is cut: " + std::generic_category().message(errno)};
}

}  // namespace

bool wait_for(int fd, short events, Deadline deadline) {
  for (;;) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Deadline::clock::now());
    if (left.count() <= 0) return false;
    pollfd watched{.fd = fd, .events = events};
    if (::poll(&watched, 1, static_cast<int>(left.count())) > 0) return true;
  }
}

Port::Port(const LinkAddress& address, Deadline deadline) : kind_(address.kind), timeout_(address.timeout) {
  try {
    fd_ = kind_ == LinkKind::kSerial ? open_serial(address.device, address.baud)
                                     : connect_tcp(address.host, address.port, deadline);
  } catch (const std::runtime_error& error) {
    throw LinkFailure(Delivery::kNotSent, error.what());
  }
}

Port::~Port() {
  if (kind_ == LinkKind::kSerial) abandon_serial_output(fd_.get());
}

void Port::send(std::string_view frame, Deadline deadline) {
  const std::string packet = kind_ == LinkKind::kEdp ? to_edp_packet(frame) : std::string();
  std::string_view rest = kind_ == LinkKind::kEdp ? packet : frame;
  Delivery delivery = Delivery::kNotSent;
  bytes_since_send_ = 0;
  patient_until_ = {};
  while (!rest.empty()) {
    const ssize_t count = kind_ == LinkKind::kSerial
                              ? ::write(fd_.get(), rest.data(), rest.size())
                              : ::send(fd_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (count > 0) {
      rest.remove_prefix(static_cast<std::size_t>(count));
      delivery = Delivery::kUnknown;
    } else if (count < 0 && !should_try_again()) {
      throw cut(delivery);
    } else if (!wait_for(fd_.get(), POLLOUT, deadline)) {
      throw LinkFailure(delivery, "the link takes no more bytes");
    }
  }
}

std::optional<std::string> Port::receive(Deadline deadline) {
  for (;;) {
    if (auto frame = kind_ == LinkKind::kEdp ? take_edp_packet() : take_line()) return frame;
    if (!wait_for(fd_.get(), POLLIN, std::max(deadline, patient_until_))) return std::nullopt;
    read_some();
    // A long reply on a slow line must not be cut off while it flows. Endless noise must be.
    const Deadline now = Deadline::clock::now();
    const auto bytes = static_cast<std::int64_t>(std::min(bytes_since_send_, sts::kLargestFrameBytes));
    patient_until_ = std::min(now + timeout_, deadline + bytes * kSlowestByte);
  }
}

bool Port::has_input() {
  if (input_.empty()) read_some();
  return !input_.empty();
}

void Port::read_some() {
  std::array<char, 1024> bytes;
  const ssize_t count = ::read(fd_.get(), bytes.data(), bytes.size());
  if (count == 0) {
    throw LinkFailure(Delivery::kUnknown, kind_ == LinkKind::kSerial ? "the device was unplugged"
                                                                     : "the other end closed the connection");
  }
  if (count < 0 && !should_try_again()) throw cut(Delivery::kUnknown);
  if (count < 0) return;
  input_.append(bytes.data(), static_cast<std::size_t>(count));
  bytes_since_send_ += static_cast<std::size_t>(count);
  drop_filler();
}

void Port::drop_filler() {
  if (kind_ != LinkKind::kEdp) input_.erase(0, input_.find_first_not_of(kFiller));
}

std::optional<std::string> Port::take_line() {
  const std::size_t end = std::min(input_.find(sts::kFrameEnd), sts::kLargestFrameBytes);
  if (end >= input_.size()) return std::nullopt;
  std::string frame = input_.substr(0, end + 1);
  input_.erase(0, end + 1);
  drop_filler();
  return frame;
}

std::optional<std::string> Port::take_edp_packet() {
  if (input_.size() < kEdpLengthBytes) return std::nullopt;
  const std::size_t length = base::from_big_endian(base::as_bytes(input_).first(kEdpLengthBytes));
  if (length < kEdpHeader.size() || length > kEdpHeader.size() + sts::kLargestFrameBytes) {
    throw LinkFailure(Delivery::kUnknown, "the other end does not speak EDP; try tcp:// for plain frames");
  }
  if (input_.size() < kEdpLengthBytes + length) return std::nullopt;
  std::string frame = input_.substr(kEdpLengthBytes + kEdpHeader.size(), length - kEdpHeader.size());
  input_.erase(0, kEdpLengthBytes + length);
  return frame;
}

}  // namespace hsm
