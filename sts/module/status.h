#pragma once

#include <stdexcept>
#include <string>

namespace sts {

/// The status codes of STS600-8-6 Annex E.
enum class Status {
  kSuccessful = 0,
  kDeviceFailure = 1,
  kFormatError = 2,
  kTokenCrcError = 3,
  kKeyTypeError = 5,
  kKeypadEntryCancelled = 10,
  kChecksumError = 20,
  kInvalidRequestHeader = 21,
  kCspRecordEmpty = 22,
  kKmcKeyStateError = 26,
  kKekSlotNotFound = 27,
  kVkRegisterNotFound = 28,
  kKeyChangeNotAllowed = 29,
  kInsufficientCreditBalance = 31,
  kInvalidSecurityModuleId = 33,
  kKeyParamError = 40,
  kKeyExpired = 41,
  kKeyIssueExpired = 42,
  kKeyNotYetActive = 43,
  kTidOutOfWindow = 44,
  kLogRangeError = 45,
  kSubclassNotAllowed = 48,
  kDfFormatError = 49,
  kKeypadEntryError = 52,
  kKeypadNotFound = 53,
  kTamperedState = 57,
  kAppErrorState = 58,
  kPtvdFieldCount = 60,
  kPtvdFieldType = 61,
  kPtvdEncoding = 62,
  kPtvdRange = 63,
  kInvalidPan = 76,
  kAuthenticationError = 77,
  kCheckDigitError = 78,
  kVendingInhibited = 79,  ///< the standard names it and leaves its number to the manufacturer
  kDdtkCreditError = 80,
  kInvalidNumTokens = 85,
  kInvalidInstruction = 87,
  kAttributeError = 94,
  kExtendedError = 100,  ///< "EE", followed by a text
};

/// The two characters that stand for a status on the wire.
std::string status_digits(Status status);

/// Names a status, as in "05 KEY_TYPE_ERROR". A code that the standard lacks reads "97 PROPRIETARY".
std::string to_string(Status status);

/// A command that ends in a status other than success. what() is the detail, which may be empty.
class StatusError : public std::runtime_error {
 public:
  explicit StatusError(Status status, const std::string& detail = "")
      : std::runtime_error(detail), status_(status) {}

  Status status() const { return status_; }

 private:
  Status status_;
};

inline void require(bool condition, Status otherwise) {
  if (!condition) throw StatusError(otherwise);
}

}  // namespace sts
