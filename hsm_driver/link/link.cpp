#include "hsm_driver/link/link.h"

#include "hsm_driver/link/wire_link.h"
#include "sts/module/frame.h"
#include "sts/refusal.h"

namespace hsm {
namespace {

/// A function call cannot be late, so this link is never out of step.
class InProcessLink final : public Link {
 public:
  explicit InProcessLink(InProcessDevice device) : device_(std::move(device)) {}

  bool is_exclusive() const override { return true; }

  Reply exchange(std::string_view request, ExtraTime /*extra_time*/) override {
    auto reply = Reply::in_frame(request, answer(request));
    if (!reply) throw LinkFailure(LinkFailure::Delivery::kUnknown, misfit_message(request));
    return std::move(*reply);
  }

  void lose_step() override {}

 private:
  std::string answer(std::string_view request) {
    try {
      return device_(sts::seal_frame(request));
    } catch (const std::exception& error) {
      throw LinkFailure(LinkFailure::Delivery::kUnknown,
                        fmt::format("the emulator failed in {}: {}", header_of(request), error.what()));
    }
  }

  InProcessDevice device_;
};

}  // namespace

std::string misfit_message(std::string_view request) {
  return fmt::format("the reply to {} does not fit that command", header_of(request));
}

std::unique_ptr<Link> make_link(const LinkAddress& address, InProcessDevice device) {
  if (address.kind != LinkAddress::Kind::kEmulator) return std::make_unique<WireLink>(address);
  if (!device) {
    throw sts::Refusal(sts::Fault::kSetting,
                       "There is no built-in emulator here; run `stsvend emulator` and give its link.");
  }
  return std::make_unique<InProcessLink>(std::move(device));
}

}  // namespace hsm
