#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string_view>

#include "hsm_driver/link/link.h"
#include "sts/module/sts04a.h"

namespace hsm::sts04a {

using sts::sts04a::Reader;
using sts::sts04a::Status;

/// A ModuleRefusal that keeps its status, for the callers to whom one of them is an answer.
class StatusRefusal : public ModuleRefusal {
 public:
  StatusRefusal(std::string_view request, Status status);

  Status status() const { return status_; }

 private:
  Status status_;
};

/// The form of a command that reaches a register.
struct Form {
  std::string_view device;
  int width;  ///< of a register's number

  /// The SM form wherever it will do, since it is shorter and all firmware has it.
  /// Throws ModuleRefusal if there is no such register.
  static Form reaching(int register_number);
};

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
  auto ask_unless(Status absent, std::string_view request, Read read) {
    const Reply reply = link_->exchange(request, {});
    using Result = std::optional<decltype(read_reply(request, reply, read))>;
    if (reply.status() == static_cast<int>(absent)) return Result();
    return Result(read_reply(request, reply, read));
  }

  /// For a command whose reply has no fields.
  void tell(std::string_view request);

 private:
  template <class Read>
  auto read_reply(std::string_view request, const Reply& reply, Read read) {
    if (reply.status() != 0) refuse(request, static_cast<Status>(reply.status()));
    try {
      Reader fields(reply.payload());
      auto value = read(fields);
      fields.expect_end();
      return value;
    } catch (const sts::sts04a::StatusError&) {
      link_->reject_reply(request);
    }
  }

  [[noreturn]] static void refuse(std::string_view request, Status status);

  std::unique_ptr<Link> link_;
};

}  // namespace hsm::sts04a
