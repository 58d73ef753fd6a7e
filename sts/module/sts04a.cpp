#include "sts/module/sts04a.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "base/text.h"

namespace sts::sts04a {
namespace {

struct Name {
  int code;
  std::string_view text;
};

// Appendix F. Most of these belong to other firmware for the same hardware.
constexpr std::array kStatusNames{
    Name{0, "SUCCESSFUL"},
    Name{1, "DEVICE_FAILURE"},
    Name{2, "FORMAT_ERROR"},
    Name{3, "COMMAND_TIMED_OUT"},
    Name{4, "KEY_NUMBER_ERROR"},
    Name{5, "KEY_TYPE_ERROR"},
    Name{6, "KEY_INTEGRITY_ERROR"},
    Name{7, "KEY_PARITY_ERROR"},
    Name{8, "REDEFINITION_FAILED"},
    Name{9, "INPUT_DISPLAY_FAILED"},
    Name{10, "KEYPAD_ENTRY_CANCELLED"},
    Name{11, "INVALID_FUNCTION_KEY_MASK"},
    Name{12, "INVALID_AMOUNT_FORMAT"},
    Name{13, "READER_NOT_SUPPORTED"},
    Name{14, "CARD_NOT_READ"},
    Name{15, "MESSAGE_CYCLE_BUFFER_VIOLATION"},
    Name{16, "INVALID_PIN"},
    Name{17, "DEA2_PUBLIC_KEY_ERROR"},
    Name{18, "INVALID_PASSWORD"},
    Name{19, "INVALID_REPRESENTATION"},
    Name{20, "CHECKSUM_ERROR"},
    Name{21, "INVALID_REQUEST_HEADER"},
    Name{22, "MAX_KEY_COMPONENTS"},
    Name{23, "INVALID_DOMAIN"},
    Name{24, "KEY_TOKEN_ERROR"},
    Name{25, "WEAK_KEY_ERROR"},
    Name{26, "RSA_DES_KEYS_NOT_CLEARED"},
    Name{27, "PASSWORD_LOCKOUT"},
    Name{28, "PASSWORD_NOT_SET_ERROR"},
    Name{29, "PASSWORD_INTEGRITY_ERROR"},
    Name{30, "INVALID_STS_TOKEN"},
    Name{31, "INSUFFICIENT_CREDIT_BALANCE"},
    Name{32, "CREDIT_UPDATE_BLOCK_FORMAT_ERROR"},
    Name{33, "INVALID_SECURITY_MODULE_ID"},
    Name{34, "INVALID_CREDIT_UPDATE_SEQUENCE_NO"},
    Name{35, "CREDIT_OVERFLOW"},
    Name{37, "TARIFF_CREDIT_INTEGRITY_ERROR"},
    Name{38, "NO_TARIFF_CREDIT_DATA"},
    Name{39, "MAX_CREDIT_DOMAINS_REACHED"},
    Name{40, "INVALID_DATE_ERROR"},
    Name{41, "PAM_CREDIT_UNDERFLOW"},
    Name{42, "PAM_TARIFF_EXPIRED"},
    Name{50, "KEYPAD_ENTRY_TERMINATED"},
    Name{51, "KEYPAD_ENTRY_CLEARED"},
    Name{52, "KEYPAD_ENTRY_ERROR"},
    Name{60, "INVALID_TERMINAL"},
    Name{61, "RSA_BLOCK_ERROR"},
    Name{64, "BALANCE_ERROR"},
    Name{65, "TRANS_SEQUENCE_NUMBER_ERROR"},
    Name{66, "INVALID_CARD_TYPE"},
    Name{67, "INVALID_OPTION"},
    Name{68, "RANDOM_NUMBER_ERROR"},
    Name{69, "PROTOCOL_SEQUENCE_ERROR"},
    Name{70, "REVERSAL_ERROR"},
    Name{71, "PIN_BLOCK_ERROR"},
    Name{72, "KEY_REGISTER_ERROR"},
    Name{73, "INVALID_AMOUNT"},
    Name{74, "PIN_ERROR"},
    Name{75, "TOKEN_INTERFACE_ERROR"},
    Name{76, "TOKEN_FORMAT_ERROR"},
    Name{77, "AUTHENTICATION_ERROR"},
    Name{78, "CHECK_DIGIT_ERROR"},
    Name{79, "NO_CARD_PRESENT"},
    Name{80, "INVALID_TOKEN"},
    Name{81, "SIGNATURE_ERROR"},
    Name{82, "KEY_PROTOCOL_ERROR"},
    Name{83, "PUBLIC_KEY_ALREADY_PRESENT"},
    Name{84, "PUBLIC_KEY_NOT_LOADED_ERROR"},
    Name{97, "COMMAND_DISABLED_ERROR"},
};

constexpr std::array<std::string_view, kKeyTypes.size()> kKeyTypeNames{
    "master exchange key",
    "key exchange key",
    "message working key",
    "PIN encryption key",
    "default vending key",
    "file working key",
    "PIN generation key",
    "PIN verification key",
    "clear working key",
    "master exchange key, right half",
    "key exchange key, right half",
    "PIN encryption key, right half",
    "unique vending key",
    "common vending key",
    "PIN verification key, right half",
    "vending authentication key",
    "sub-vending authentication key",
};

}  // namespace

std::string to_string(Status status) {
  const int code = static_cast<int>(status);
  const auto* name = std::ranges::find(kStatusNames, code, &Name::code);
  return fmt::format("{:02} {}", code, name == kStatusNames.end() ? "UNKNOWN" : name->text);
}

void require(bool condition, Status otherwise) {
  if (!condition) throw StatusError(otherwise);
}

std::string_view describe_key_type(char letter) {
  const std::size_t at = kKeyTypes.find(letter);
  return at == std::string_view::npos ? "unknown key" : kKeyTypeNames[at];
}

std::optional<KeyType> vending_key_type(char letter) {
  switch (letter) {
    case 'E': return KeyType::kDefault;
    case 'M': return KeyType::kUnique;
    case 'N': return KeyType::kCommon;
    default: return std::nullopt;
  }
}

std::optional<char> extension_of(char letter) {
  switch (letter) {
    case 'A': return 'J';
    case 'B': return 'K';
    case 'D': return 'L';
    case 'H': return 'O';
    default: return std::nullopt;
  }
}

std::string_view Reader::text(std::size_t width) {
  require(rest_.size() >= width);
  const std::string_view field = rest_.substr(0, width);
  require(base::is_printable_ascii(field));
  rest_.remove_prefix(width);
  return field;
}

std::string_view Reader::digits(std::size_t width) {
  const std::string_view field = text(width);
  require(base::is_digits(field));
  return field;
}

std::string_view Reader::hex_digits(std::size_t width) {
  const std::string_view field = text(width);
  require(field.find_first_not_of("0123456789ABCDEF") == std::string_view::npos);
  return field;
}

char Reader::letter(std::string_view allowed) {
  const char field = text(1).front();
  require(allowed.find(field) != std::string_view::npos);
  return field;
}

int Reader::number(std::size_t width, int least, int most) {
  const auto value = base::parse_number<int>(digits(width));
  require(value && *value >= least && *value <= most);
  return *value;
}

std::uint64_t Reader::hex_number(std::size_t width) {
  return *base::parse_number<std::uint64_t>(hex_digits(width), 16);
}

}  // namespace sts::sts04a
