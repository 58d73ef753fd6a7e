#pragma once

#include <chrono>
#include <memory>
#include <string_view>

#include "hsm_driver/link/link.h"
#include "sts/module/ptvd.h"
#include "sts/module/status.h"

namespace hsm::sts6 {

/// Added to the time-out of a command that makes a module do public-key arithmetic.
inline constexpr std::chrono::seconds kPublicKeyTime{30};

/// What a status other than success means to the caller.
ModuleRefusal refusal_for(std::string_view request, sts::Status status, std::string_view detail = "");

/// Turns a link's replies into values and refusals.
class Session {
 public:
  explicit Session(std::unique_ptr<Link> link) : link_(std::move(link)) {}

  bool is_exclusive() const { return link_->is_exclusive(); }

  /// Returns what `read` makes of the reply's fields. It must take all of them, and throws StatusError if
  /// they make no sense.
  template <class Read>
  auto ask(std::string_view request, Read read, std::chrono::seconds extra_time = {}) {
    return read_reply(request, link_->exchange(request, extra_time), read);
  }

  /// The same, but the status `absent` gives an empty result.
  template <class Read>
  auto ask_unless(sts::Status absent, std::string_view request, Read read) {
    const Reply reply = link_->exchange(request, {});
    using Result = std::optional<decltype(read_reply(request, reply, read))>;
    if (reply.status() == static_cast<int>(absent) && reply.payload().empty()) return Result();
    return Result(read_reply(request, reply, read));
  }

  /// For a command whose reply has no fields.
  void tell(std::string_view request);

 private:
  template <class Read>
  auto read_reply(std::string_view request, const Reply& reply, Read read) {
    try {
      sts::PtvdReader fields(reply.payload());
      if (reply.status() != 0) refuse(request, static_cast<sts::Status>(reply.status()), fields);
      auto value = read(fields);
      fields.expect_end();
      return value;
    } catch (const sts::StatusError&) {
      link_->reject_reply(request);
    }
  }

  [[noreturn]] static void refuse(std::string_view request, sts::Status status, sts::PtvdReader& fields);

  std::unique_ptr<Link> link_;
};

/// Returns text from outside if a field can carry it. Otherwise throws ModuleRefusal, naming it as `what`.
std::string_view sendable(std::string_view text, std::string_view what);

}  // namespace hsm::sts6
