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
///   refuse(request, reply)  throws what a status other than success means
///
/// Fields after those that the specification gives are passed over, since later firmware may add some.
template <class Dialect>
class Session {
 public:
  explicit Session(std::unique_ptr<Link> link) : link_(std::move(link)) {}

  bool is_exclusive() const { return link_->is_exclusive(); }

  /// Sends a command, and returns what `read` makes of the reply's fields.
  template <class Read>
  auto ask(std::string_view request, Read read, ExtraTime extra_time = {}) {
    return read_reply(request, link_->exchange(request, extra_time), read);
  }

  /// Like ask(), but the status `absent` gives an empty result.
  template <class Read>
  auto ask_unless(typename Dialect::Status absent, std::string_view request, Read read,
                  ExtraTime extra_time = {}) {
    const Reply reply = link_->exchange(request, extra_time);
    using Result = std::optional<decltype(read_reply(request, reply, read))>;
    if (reply.status() == static_cast<int>(absent)) return Result();
    return Result(read_reply(request, reply, read));
  }

  /// Asks for what a sale can do without: the result is empty unless the reply is a success that makes sense.
  /// Only a module that is out of order, or a link that fails, still throws.
  template <class Read>
  auto ask_if_offered(std::string_view request, Read read) -> std::optional<decltype(ask(request, read))> {
    try {
      return ask(request, read);
    } catch (const SenselessReply&) {
      return std::nullopt;
    } catch (const ModuleRefusal& refusal) {
      if (refusal.about() == ModuleRefusal::About::kDevice) throw;
      return std::nullopt;
    }
  }

  /// Sends a command only to see which status it gets.
  typename Dialect::Status status_of(std::string_view request) {
    return static_cast<typename Dialect::Status>(link_->exchange(request, {}).status());
  }

  /// Sends a command whose reply has no fields.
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
      if (!fields.at_end()) link_->note_extra_fields();
      return value;
    } catch (const typename Dialect::Nonsense&) {
      link_->lose_step();
      throw SenselessReply(misfit_message(request));
    }
  }

  std::unique_ptr<Link> link_;
};

}  // namespace hsm
