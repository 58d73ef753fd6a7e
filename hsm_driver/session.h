#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string_view>

#include "hsm_driver/link/link.h"

namespace hsm {

/// Turns a link's replies into values and refusals. `Dialect` is what differs between the APIs:
///
///   Status, Reader          its status codes, and what reads the fields of a payload
///   Nonsense                what is thrown for fields that make no sense
///   says(reply, status)     whether the reply is a sound one with that status
///   refuse(request, reply)  throws what a status other than success means
template <class Dialect>
class Session {
 public:
  explicit Session(std::unique_ptr<Link> link) : link_(std::move(link)) {}

  bool is_exclusive() const { return link_->is_exclusive(); }

  /// Returns what `read` makes of the reply's fields. It must take all of them.
  template <class Read>
  auto ask(std::string_view request, Read read, std::chrono::seconds extra_time = {}) {
    return read_reply(request, link_->exchange(request, extra_time), read);
  }

  /// The same, but the status `absent` gives an empty result.
  template <class Read>
  auto ask_unless(typename Dialect::Status absent, std::string_view request, Read read) {
    const Reply reply = link_->exchange(request, {});
    using Result = std::optional<decltype(read_reply(request, reply, read))>;
    if (Dialect::says(reply, absent)) return Result();
    return Result(read_reply(request, reply, read));
  }

  /// For a command whose reply has no fields.
  void tell(std::string_view request) {
    ask(request, [](typename Dialect::Reader& /*none*/) { return true; });
  }

 private:
  template <class Read>
  auto read_reply(std::string_view request, const Reply& reply, Read read) {
    try {
      if (reply.status() != 0) Dialect::refuse(request, reply);
      typename Dialect::Reader fields(reply.payload());
      auto value = read(fields);
      fields.expect_end();
      return value;
    } catch (const typename Dialect::Nonsense&) {
      link_->reject_reply(request);
    }
  }

  std::unique_ptr<Link> link_;
};

}  // namespace hsm
