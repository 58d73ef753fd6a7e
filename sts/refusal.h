#pragma once

#include <stdexcept>
#include <string_view>
#include <utility>

#include <fmt/core.h>

namespace sts {

enum class Fault {
  kParamRange,
  kDrnOrPan,
  kCheckDigit,
  kIdRecord,
  kIdRecordExpired,
  kKeyExpired,
  kBeforeBaseDate,
  kKeyNotFound,
  kModule,
  kSignInVersion,
  kSignInRealm,
  kSignInPermission,
  kSignInAuthentication,
  kAccessToken,
  kPermission,
  kCacheMiss,
  kDisabled,
  kService,
  kRateLimit,  ///< an overload that is the caller's own
  kSetting,
  kNoRecord,
  kMeterBlocked,
  kOtherConfig,
  kOutdated,  ///< what the call rests on has changed since the caller read it
  kAlreadyIssued,
  kCursorPruned,
  kCursorLost,
};

/// The eCode that clients see, such as "EParamRange".
std::string_view error_code(Fault fault);

/// Why a request is not carried out. Its message is for the caller: it names the value and the mend,
/// and holds no secret. Put text from outside through base::quote().
class Refusal : public std::runtime_error {
 public:
  template <class... Args>
  Refusal(Fault fault, fmt::format_string<Args...> message, Args&&... args)
      : std::runtime_error(fmt::format(message, std::forward<Args>(args)...)), fault_(fault) {}

  Fault fault() const { return fault_; }
  std::string_view code() const { return error_code(fault_); }

 private:
  Fault fault_;
};

}  // namespace sts
