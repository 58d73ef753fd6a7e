#pragma once

#include <optional>
#include <string>

#include "hsm_driver/link/link.h"
#include "hsm_driver/link/port.h"

namespace hsm {

/// A link over a serial line or a network, where replies can be late, damaged or lost.
///
/// A reply names no request, so a late one would give one meter another's token. The link is therefore
/// "in step" only while every command sent has had exactly one sound reply. Out of step, it carries nothing
/// until an echo with a fresh nonce comes back: a module answers in order, so all else came before that.
class WireLink final : public Link {
 public:
  explicit WireLink(LinkAddress address) : address_(std::move(address)) {}

  bool is_exclusive() const override { return address_.kind == LinkAddress::Kind::kSerial; }
  Reply exchange(std::string_view request, ExtraTime extra_time) override;
  void lose_step() override { in_step_ = false; }

 private:
  void get_in_step(std::string_view request);
  /// Sends an echo and awaits it. Returns how many other frames came first.
  int echo();
  Reply await_reply(std::string_view request, Deadline deadline);
  Reply ask_for_repeat(std::string_view request);
  void confirm_sole_reply(std::string_view request);

  /// send() and receive() close the port when it fails.
  void send(std::string_view message, Deadline deadline);
  std::optional<std::string> receive(Deadline deadline);

  std::chrono::milliseconds time_on_line(std::size_t bytes) const;
  Deadline deadline_for(std::string_view request) const;

  LinkAddress address_;
  std::optional<Port> port_;
  bool in_step_ = false;
  std::string last_reply_;  ///< what GL?RR would repeat if the module had missed the current command
};

}  // namespace hsm
