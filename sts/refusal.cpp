#include "sts/refusal.h"

namespace sts {

std::string_view error_code(Fault fault) {
  switch (fault) {
    case Fault::kParamRange: return "EParamRange";
    case Fault::kDrnOrPan: return "ESts.DrnOrPan";
    case Fault::kCheckDigit: return "ESts.DrnOrPan.CheckDigit";
    case Fault::kIdRecord: return "ESts.IdRecord";
    case Fault::kIdRecordExpired: return "ESts.IdRecord.Expired";
    case Fault::kKeyExpired: return "ESts.VkExpired";
    case Fault::kBeforeBaseDate: return "ESts.VkBeforeBdt";
    case Fault::kKeyNotFound: return "EKeystore.NotFound";
    case Fault::kModule: return "ESm";
    case Fault::kSignInVersion: return "ESignin.Version";
    case Fault::kSignInRealm: return "ESignin.Realm";
    case Fault::kSignInPermission: return "ESignin.Permission";
    case Fault::kSignInAuthentication: return "ESignin.Authentication";
    case Fault::kAccessToken: return "EAuthentication.Token";
    case Fault::kPermission: return "EAuthentication.Permission";
    case Fault::kCacheMiss: return "ECacheMiss";
    case Fault::kDisabled: return "EService.Disabled";
    case Fault::kService:
    case Fault::kRateLimit: break;
    case Fault::kSetting: return "EPrefRange";
    case Fault::kNoRecord: return "EMeter.NotFound";
    case Fault::kMeterBlocked: return "EMeter.Blocked";
    case Fault::kOtherConfig: return "EMeter.ConfigDiffers";
    case Fault::kOutdated: return "EOutdated";
    case Fault::kAlreadyIssued: return "EReference.AlreadyIssued";
    case Fault::kCursorPruned: return "EFeed.Pruned";
    case Fault::kCursorLost: return "EFeed.Lost";
  }
  return "EService";
}

}  // namespace sts
