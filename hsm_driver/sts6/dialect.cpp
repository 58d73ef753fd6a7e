#include "hsm_driver/sts6/dialect.h"

#include <fmt/core.h>

#include "base/text.h"
#include "hsm_driver/reply_tokens.h"
#include "sts/module/frame.h"

namespace hsm::sts6 {
namespace {

using About = ModuleRefusal::About;
using sts::Status;

About subject_of(Status status) {
  switch (status) {
    case Status::kDeviceFailure:
    case Status::kTamperedState:
    case Status::kAppErrorState: return About::kDevice;

    case Status::kCspRecordEmpty:
    case Status::kKmcKeyStateError:
    case Status::kKekSlotNotFound:
    case Status::kVkRegisterNotFound: return About::kKey;

    case Status::kFormatError:
    case Status::kTokenCrcError:
    case Status::kKeyTypeError:
    case Status::kKeypadEntryCancelled:
    case Status::kKeyChangeNotAllowed:
    case Status::kInvalidSecurityModuleId:
    case Status::kKeyParamError:
    case Status::kKeyExpired:
    case Status::kLogRangeError:
    case Status::kDfFormatError:
    case Status::kKeypadEntryError:
    case Status::kPtvdFieldCount:
    case Status::kPtvdFieldType:
    case Status::kPtvdEncoding:
    case Status::kPtvdRange:
    case Status::kInvalidPan:
    case Status::kAuthenticationError:
    case Status::kCheckDigitError:
    case Status::kDdtkCreditError:
    case Status::kInvalidNumTokens:
    case Status::kInvalidInstruction:
    case Status::kAttributeError:
    case Status::kExtendedError: return About::kRequest;

    // Limits, the clock, a command that this firmware lacks, and every proprietary code.
    default: return About::kAllowance;
  }
}

}  // namespace

StatusRefusal::StatusRefusal(std::string_view request, Status status, std::string_view detail)
    : ModuleRefusal(subject_of(status), fmt::format("{} was refused with status {}{}{}", header_of(request),
                                                    to_string(status), detail.empty() ? "" : ": ", detail)),
      status_(status) {}

void Dialect::refuse(std::string_view request, const Reply& reply) {
  const auto status = static_cast<Status>(reply.status());
  Reader fields(reply.payload());
  if (status == Status::kExtendedError) throw StatusRefusal(request, status, fields.text());
  // A refusal that could hold a token may have been charged for.
  if (reply.payload().size() > kTokenHexDigits + kTokenDecimalDigits && request.starts_with("SM?V")) {
    fields.expect_end();
  }
  throw StatusRefusal(request, status);
}

std::string_view sendable(std::string_view text, std::string_view what) {
  if (text.size() > sts::kLargestFrameBytes / 2) {
    throw ModuleRefusal(About::kRequest, fmt::format("{} is too long for a module", what));
  }
  if (!base::is_printable_ascii(text) || text.find('~') != std::string_view::npos) {
    throw ModuleRefusal(About::kRequest, fmt::format("{} holds a character that no module takes", what));
  }
  return text;
}

}  // namespace hsm::sts6
