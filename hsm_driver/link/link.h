#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "hsm_driver/failure.h"
#include "hsm_driver/link/address.h"
#include "hsm_driver/link/reply.h"

namespace hsm {

/// Answers one request frame with a reply frame: the built-in emulator.
using InProcessDevice = std::function<std::string(std::string_view frame)>;

/// What a command may take beyond the link's time-out.
struct ExtraTime {
  std::chrono::seconds to_work{};
  bool for_long_reply = false;  ///< adds the time that the line takes to carry the largest frame
};

/// Carries one command at a time to a module. For one thread at a time.
///
/// A link never moves to a new connection unnoticed: the command that finds the old one gone fails as
/// not sent, and the next one connects again.
class Link {
 public:
  virtual ~Link() = default;

  /// A link is exclusive unless other hosts can reach the module too.
  virtual bool is_exclusive() const = 0;

  /// Sends a message, without its checksum, and returns the reply to that very message. Throws LinkFailure,
  /// or ModuleRefusal if the module is in no state to echo.
  virtual Reply exchange(std::string_view request, ExtraTime extra_time) = 0;

  /// A driver calls this when it could make no sense of the last reply. The next exchange then proves first
  /// that no stray reply is on its way.
  virtual void lose_step() = 0;

  /// A driver calls this when it understood the last reply, but left fields at its end unread.
  virtual void note_extra_fields() {}
};

/// Returns a message such as "the reply to SM?VC does not fit that command".
std::string misfit_message(std::string_view request);

/// Makes a link without touching any device. `device` is for an address of the kind kEmulator.
std::unique_ptr<Link> make_link(const LinkAddress& address, InProcessDevice device = {});

}  // namespace hsm
