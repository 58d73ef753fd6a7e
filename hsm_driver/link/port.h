#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "base/file.h"
#include "hsm_driver/link/address.h"

namespace hsm {

using Deadline = std::chrono::steady_clock::time_point;

/// Waits for poll() `events`, an error or a hang-up. Returns false if the deadline comes first.
bool wait_for(int fd, short events, Deadline deadline);

/// An open serial line or connection, as a stream of frames. It does not look inside them.
/// Everything throws LinkFailure, after which the port is of no more use.
class Port {
 public:
  Port(const LinkAddress& address, Deadline deadline);
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  ~Port();

  /// A failure counts as Delivery::kNotSent only if no byte of the frame went out.
  void send(std::string_view frame, Deadline deadline);

  /// The next frame, or as much noise as would fill one. Empty if the deadline comes first. Bytes that
  /// keep coming put the deadline off, by the time of one largest frame at most.
  std::optional<std::string> receive(Deadline deadline);

  /// Whether anything has come that receive() has not returned. Does not wait.
  bool has_input();

 private:
  void read_some();
  void drop_filler();
  std::optional<std::string> take_line();
  std::optional<std::string> take_edp_packet();

  LinkAddress::Kind kind_;
  std::chrono::milliseconds timeout_;
  base::UniqueFd fd_;
  std::string input_;
  std::size_t bytes_since_send_ = 0;
  Deadline patient_until_;
};

}  // namespace hsm
