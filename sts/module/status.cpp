#include "sts/module/status.h"

#include <fmt/core.h>

namespace sts {
namespace {

std::string_view name_of(Status status) {
  switch (status) {
    case Status::kSuccessful: return "SUCCESSFUL";
    case Status::kDeviceFailure: return "DEVICE_FAILURE";
    case Status::kFormatError: return "FORMAT_ERROR";
    case Status::kTokenCrcError: return "TOKEN_CRC_ERROR";
    case Status::kKeyTypeError: return "KEY_TYPE_ERROR";
    case Status::kKeypadEntryCancelled: return "KEYPAD_ENTRY_CANCELLED";
    case Status::kChecksumError: return "CHECKSUM_ERROR";
    case Status::kInvalidRequestHeader: return "INVALID_REQUEST_HEADER";
    case Status::kCspRecordEmpty: return "CSP_RECORD_EMPTY";
    case Status::kKmcKeyStateError: return "KMC_KEY_STATE_ERROR";
    case Status::kKekSlotNotFound: return "KEK_SLOT_NOT_FOUND_ERROR";
    case Status::kVkRegisterNotFound: return "VK_REG_NOT_FOUND_ERROR";
    case Status::kKeyChangeNotAllowed: return "KEY_CHANGE_NOT_ALLOWED";
    case Status::kInsufficientCreditBalance: return "INSUFFICIENT_CREDIT_BALANCE";
    case Status::kInvalidSecurityModuleId: return "INVALID_SECURITY_MODULE_ID";
    case Status::kKeyParamError: return "KEY_PARAM_ERROR";
    case Status::kKeyExpired: return "KEY_EXPIRED_ERROR";
    case Status::kKeyIssueExpired: return "KEY_ISSUE_EXPIRED_ERROR";
    case Status::kKeyNotYetActive: return "KEY_NOT_YET_ACTIVE";
    case Status::kTidOutOfWindow: return "TID_OUT_OF_WINDOW";
    case Status::kLogRangeError: return "LOG_RANGE_ERROR";
    case Status::kSubclassNotAllowed: return "SUBCLASS_NOT_ALLOWED";
    case Status::kDfFormatError: return "DF_FORMAT_ERROR";
    case Status::kKeypadEntryError: return "KEYPAD_ENTRY_ERROR";
    case Status::kKeypadNotFound: return "KEYPAD_NOT_FOUND";
    case Status::kTamperedState: return "TAMPERED_STATE";
    case Status::kAppErrorState: return "APP_ERROR_STATE";
    case Status::kPtvdFieldCount: return "PTVD_NFIELDS";
    case Status::kPtvdFieldType: return "PTVD_FIELDTYPE";
    case Status::kPtvdEncoding: return "PTVD_ENCODING";
    case Status::kPtvdRange: return "PTVD_RANGE";
    case Status::kInvalidPan: return "INVALID_PAN_ERROR";
    case Status::kAuthenticationError: return "AUTHENTICATION_ERROR";
    case Status::kCheckDigitError: return "CHECK_DIGIT_ERROR";
    case Status::kVendingInhibited: return "VENDING_INHIBITED";
    case Status::kDdtkCreditError: return "DDTK_CREDIT_ERROR";
    case Status::kInvalidNumTokens: return "INVALID_NUM_TOKENS";
    case Status::kInvalidInstruction: return "INVALID_INSTRUCTION";
    case Status::kAttributeError: return "ATTRIBUTE_ERROR";
    case Status::kExtendedError: return "STS_EXTENDED_ERROR";
  }
  return "PROPRIETARY";
}

}  // namespace

std::string status_digits(Status status) {
  return status == Status::kExtendedError ? "EE" : fmt::format("{:02}", static_cast<int>(status));
}

std::string to_string(Status status) { return fmt::format("{} {}", status_digits(status), name_of(status)); }

}  // namespace sts
