#include "server/accounts/password_rules.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "server/accounts/passwords.h"
#include "sts/refusal.h"

namespace server {
namespace {

constexpr int kSoundLength = 12;
/// Of what is left without the words and runs that a guesser tries first.
constexpr std::size_t kLeastOwnCharacters = 6;

std::ptrdiff_t characters_in(std::string_view utf8) {
  return std::ranges::count_if(utf8, [](char byte) { return (byte & 0xC0) != 0x80; });
}

std::size_t own_characters(std::string_view password, std::string_view user_name) {
  std::string rest = base::to_lower(password);
  if (user_name.size() > 2) rest = base::replace_all(rest, base::to_lower(user_name), "");
  for (const char* word : {"password", "passw0rd", "qwertyuiop", "qwerty", "asdfgh", "admin", "changeme",
                           "letmein", "welcome", "stsvend", "prism"})
    rest = base::replace_all(rest, word, "");
  std::set<char> own;
  for (std::size_t at = 0; at < rest.size(); ++at) {
    if (at == 0 || std::abs(rest[at] - rest[at - 1]) > 1) own.insert(rest[at]);
  }
  return own.size();
}

}  // namespace

void check_new_password(std::string_view password, int least_length) {
  if (password.empty() || password.size() > kLongestPasswordBytes)
    throw sts::Refusal(sts::Fault::kParamRange, "A password must be 1 to {} bytes long.",
                       kLongestPasswordBytes);
  if (least_length > 1 && characters_in(password) < least_length) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "A password must have at least {} characters, as sign_in.least_password_length says.",
                       least_length);
  }
}

std::optional<std::string> weakness_of(std::string_view password, std::string_view user_name) {
  if (characters_in(password) < kSoundLength)
    return fmt::format("The password is weak: it has fewer than {} characters.", kSoundLength);
  if (own_characters(password, user_name) < kLeastOwnCharacters)
    return "The password is weak: it is mostly the user's name, a common word, or a run of characters.";
  return std::nullopt;
}

}  // namespace server
