#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "sts/fields.h"

// What both ends of the legacy STS04A API share. Its frames are those of sts/module/frame.h.

namespace sts::sts04a {

inline constexpr int kLastRegister = 999;

/// The SM form of a command has two digits for a register, where the XM form has three.
inline constexpr int kLastShortRegister = 99;

/// The firmware id of our emulator while it lacks the licensed STA tables.
inline constexpr std::string_view kSampleTablesFirmware = "EMU04A+S";

/// The codes of Appendix F that the driver acts on or the emulator gives.
enum class Status {
  kSuccessful = 0,
  kDeviceFailure = 1,
  kFormatError = 2,
  kTimedOut = 3,
  kKeyNumberError = 4,
  kKeyTypeError = 5,
  kKeyIntegrityError = 6,
  kKeyParityError = 7,
  kChecksumError = 20,
  kInvalidRequestHeader = 21,
  kWeakKey = 25,
  kInvalidToken = 30,
  kInsufficientCredit = 31,
  kUpdateFormatError = 32,
  kInvalidModuleId = 33,
  kInvalidUpdateSequence = 34,
  kCreditOverflow = 35,
  kCreditIntegrityError = 37,
  kInvalidDate = 40,
  kInvalidOption = 67,
  kSignatureError = 81,
  kCommandDisabled = 97,
};

/// Names any code of Appendix F, as in "04 KEY_NUMBER_ERROR". Another code reads "99 UNKNOWN".
std::string to_string(Status status);

/// A command that ends in a status other than success.
class StatusError : public std::runtime_error {
 public:
  explicit StatusError(Status status) : std::runtime_error(to_string(status)), status_(status) {}

  Status status() const { return status_; }

 private:
  Status status_;
};

/// Throws StatusError unless the condition holds.
void require(bool condition, Status otherwise = Status::kFormatError);

/// The letters for the types of key (Table 6-1 and 2.4.1).
inline constexpr std::string_view kKeyTypes = "ABCDEFGHIJKLMNOPQ";

/// Names a type of key, such as "key exchange key" for B.
std::string_view describe_key_type(char letter);

/// Only the letters E, M and N stand for vending keys. Any other gives nothing.
std::optional<KeyType> vending_key_type(char letter);

/// The type of the right half that makes a key of this type double-length, in the next register.
std::optional<char> extension_of(char letter);

/// Reads fields of fixed width from the front of a payload, which must outlive it. A field that is cut
/// short, malformed or out of range throws StatusError with kFormatError.
class Reader {
 public:
  explicit Reader(std::string_view payload) : rest_(payload) {}

  std::string_view text(std::size_t width);
  std::string_view digits(std::size_t width);
  std::string_view hex_digits(std::size_t width);
  char letter(std::string_view allowed);
  int number(std::size_t width, int least, int most);
  /// Reads a number of up to 16 hex digits.
  std::uint64_t hex_number(std::size_t width);

  std::size_t left() const { return rest_.size(); }
  bool at_end() const { return rest_.empty(); }
  void expect_end() const { require(rest_.empty()); }

 private:
  std::string_view rest_;
};

}  // namespace sts::sts04a
