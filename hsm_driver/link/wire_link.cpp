#include "hsm_driver/link/wire_link.h"

#include <utility>

#include <fmt/core.h>

#include "base/crypto.h"
#include "sts/module/frame.h"
#include "sts/module/status.h"

namespace hsm {
namespace {

using Delivery = LinkFailure::Delivery;
using sts::Status;

constexpr std::size_t kNonceBytes = 8;
constexpr int kMostEchoes = 3;
constexpr int kMostRepeats = 2;  // STS04A 4.2
constexpr int kBitsPerByte = 10;

Status status_of(const Reply& reply) { return static_cast<Status>(reply.status()); }

/// Whether the module says that it will refuse everything.
bool is_out_of_order(const Reply& reply) {
  return status_of(reply) == Status::kTamperedState || status_of(reply) == Status::kAppErrorState;
}

/// Annex E: the log of a module that is out of order tells why. No token can be mistaken for a log entry.
bool may_go_without_echo(std::string_view request) { return header_of(request) == "SM?QL"; }

struct Echo {
  std::string request;
  std::string reply;

  static Echo fresh() {
    const std::string data =
        fmt::format("00{:03}{}", 2 * kNonceBytes, base::to_hex(base::random_bytes(kNonceBytes)));
    return {"GL?EC" + data, "GL!EC" + data};
  }

  /// Whatever comes before the reply is the stump of an older frame.
  bool ends(std::string_view frame) const {
    const std::size_t start = frame.rfind(reply);
    return start != std::string_view::npos && sts::open_frame(frame.substr(start)) == reply;
  }
};

LinkFailure damaged(std::string_view request) {
  return {Delivery::kUnknown, fmt::format("the reply to {} was damaged on the way", header_of(request))};
}

}  // namespace

Reply WireLink::exchange(std::string_view request, ExtraTime extra_time) {
  get_in_step(request);
  const bool was_in_step = std::exchange(in_step_, false);
  const Deadline deadline = deadline_for(request) + extra_time.to_work +
                            time_on_line(extra_time.for_long_reply ? sts::kLargestFrameBytes : 0);
  send(request, deadline);
  Reply reply = await_reply(request, deadline);
  in_step_ = in_step_ && was_in_step;
  if (reply.is_general_error() && !is_out_of_order(reply)) {
    if (status_of(reply) == Status::kChecksumError) {
      throw LinkFailure(Delivery::kUnknown, fmt::format("the module got a damaged frame for {}: status {}",
                                                        header_of(request), to_string(status_of(reply))));
    }
    confirm_sole_reply(request);
  }
  return reply;
}

void WireLink::get_in_step(std::string_view request) {
  try {
    if (!port_) {
      in_step_ = false;
      port_.emplace(address_, deadline_for(""));
    }
    if (port_->has_input() || !in_step_) echo();
  } catch (const ModuleRefusal&) {
    if (!may_go_without_echo(request)) throw;
  } catch (const LinkFailure& failure) {
    port_.reset();  // a connection can be dead without saying so
    throw LinkFailure(Delivery::kNotSent, failure.what());
  }
}

int WireLink::echo() {
  in_step_ = false;
  Echo awaited = Echo::fresh();
  const Deadline deadline = deadline_for(awaited.request);
  send(awaited.request, deadline);
  int others = 0;
  for (int sent = 1; const auto frame = receive(deadline); ++others) {
    if (awaited.ends(*frame)) {
      last_reply_ = awaited.reply;
      in_step_ = true;
      return others;
    }
    const auto reply = Reply::in_frame(awaited.request, *frame);
    if (reply && is_out_of_order(*reply)) {
      throw ModuleRefusal(ModuleRefusal::About::kDevice,
                          fmt::format("GL?EC was refused with status {}", to_string(status_of(*reply))));
    }
    // This may be all that becomes of the echo: it ran into the stump of a command, or was itself damaged.
    const bool may_be_lost = reply ? reply->is_general_error() : !sts::open_frame(*frame);
    if (may_be_lost && sent++ < kMostEchoes) {
      awaited = Echo::fresh();
      send(awaited.request, deadline);
    }
  }
  const bool heard = others > 0 || port_->has_input();
  throw LinkFailure(Delivery::kUnknown,
                    fmt::format("{} within {} ms; check the {}",
                                heard ? "something answers, but gave no echo" : "no module answered",
                                address_.timeout.count(),
                                is_exclusive() ? "cable and the baud rate" : "address and its kind"));
}

Reply WireLink::await_reply(std::string_view request, Deadline deadline) {
  const auto frame = receive(deadline);
  if (!frame)
    throw LinkFailure(Delivery::kUnknown, fmt::format("{} had no reply in time", header_of(request)));
  if (!sts::open_frame(*frame)) return ask_for_repeat(request);
  auto reply = Reply::in_frame(request, *frame);
  if (!reply) throw LinkFailure(Delivery::kUnknown, misfit_message(request));
  last_reply_ = reply->message();
  in_step_ = !reply->is_general_error();
  return std::move(*reply);
}

/// STS04A 4.2: GL?RR repeats the last reply, and so saves a transaction that was paid for. That reply is
/// ours only if no other host has the module, and it is not the one before. The link stays out of step,
/// since the damaged frame may have been noise, and then the reply comes twice.
Reply WireLink::ask_for_repeat(std::string_view request) {
  if (address_.api != Api::kSts04a || !is_exclusive()) throw damaged(request);
  try {
    const Deadline deadline = deadline_for(request);
    for (int asked = 0; asked < kMostRepeats; ++asked) {
      send("GL?RR", deadline);
      const auto frame = receive(deadline);
      if (!frame) break;
      if (!sts::open_frame(*frame)) continue;
      auto reply = Reply::in_frame(request, *frame);
      if (!reply || reply->is_general_error() || reply->message() == last_reply_) break;
      return std::move(*reply);
    }
  } catch (const LinkFailure& failure) {
    throw LinkFailure(Delivery::kUnknown, failure.what());
  }
  throw damaged(request);
}

/// GL!ER may answer noise that reached the module just ahead of the command, which it then carried out.
void WireLink::confirm_sole_reply(std::string_view request) {
  try {
    if (echo() == 0) return;
  } catch (const std::runtime_error& failure) {
    throw LinkFailure(Delivery::kUnknown, failure.what());
  }
  throw LinkFailure(Delivery::kUnknown, fmt::format("{} had more than one reply", header_of(request)));
}

void WireLink::send(std::string_view message, Deadline deadline) {
  try {
    port_->send(sts::seal_frame(message), deadline);
  } catch (const LinkFailure&) {
    port_.reset();
    throw;
  }
}

std::optional<std::string> WireLink::receive(Deadline deadline) {
  try {
    return port_->receive(deadline);
  } catch (const LinkFailure&) {
    port_.reset();
    throw;
  }
}

/// The line behind a serial server is taken to have the usual 9600 baud.
std::chrono::milliseconds WireLink::time_on_line(std::size_t bytes) const {
  return std::chrono::milliseconds(static_cast<std::int64_t>(bytes) * kBitsPerByte * 1000 / address_.baud);
}

/// The time-out starts when a serial line has had time to carry the request.
Deadline WireLink::deadline_for(std::string_view request) const {
  return Deadline::clock::now() + time_on_line(request.size()) + address_.timeout;
}

}  // namespace hsm
