#include "hsm_driver/sts04a/dialect.h"

#include <fmt/core.h>

namespace hsm::sts04a {
namespace {

using About = ModuleRefusal::About;

About subject_of(Status status) {
  switch (status) {
    case Status::kDeviceFailure:
    case Status::kCreditIntegrityError: return About::kDevice;

    case Status::kKeyNumberError:
    case Status::kKeyTypeError:
    case Status::kKeyIntegrityError: return About::kKey;

    case Status::kFormatError:
    case Status::kKeyParityError:
    case Status::kWeakKey:
    case Status::kInvalidToken:
    case Status::kUpdateFormatError:
    case Status::kInvalidModuleId:
    case Status::kInvalidUpdateSequence:
    case Status::kCreditOverflow:
    case Status::kInvalidDate:
    case Status::kSignatureError: return About::kRequest;

    default: return About::kAllowance;
  }
}

}  // namespace

StatusRefusal::StatusRefusal(std::string_view request, Status status)
    : ModuleRefusal(subject_of(status),
                    fmt::format("{} was refused with status {}{}", header_of(request), to_string(status),
                                status == Status::kCommandDisabled ? "; use the module's other port" : "")),
      status_(status) {}

Form Form::reaching(int register_number) {
  if (register_number < 1 || register_number > sts::sts04a::kLastRegister) {
    throw ModuleRefusal(About::kRequest, fmt::format("there is no register {}; they run from 1 to {}",
                                                     register_number, sts::sts04a::kLastRegister));
  }
  return register_number <= sts::sts04a::kLastShortRegister ? Form{"SM", 2} : Form{"XM", 3};
}

void Dialect::refuse(std::string_view request, const Reply& reply) {
  const auto status = static_cast<Status>(reply.status());
  // The module does not say how far a command got before it ran out of time.
  if (status == Status::kTimedOut) {
    throw LinkFailure(LinkFailure::Delivery::kUnknown,
                      fmt::format("{} ended with status {}", header_of(request), to_string(status)));
  }
  throw StatusRefusal(request, status);
}

}  // namespace hsm::sts04a
