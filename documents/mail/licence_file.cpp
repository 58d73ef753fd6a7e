// A licence as it travels by e-mail.

#include <algorithm>

#include "base/text.h"
#include "documents/mail/key_files.h"
#include "documents/mail/search.h"
#include "sts/refusal.h"

namespace documents {
namespace {

using sts::Fault;
using sts::Refusal;

bool mentions(std::string_view line, std::string_view word) {
  return base::to_upper(line).find(word) != std::string::npos;
}

/// The hex digits on the lines from `at` onwards. Leaves `at` on the first line that holds anything else.
std::string take_digits(const std::vector<std::string>& lines, std::size_t& at) {
  std::string digits;
  for (; at < lines.size(); ++at) {
    std::string line = lines[at];
    if (line.ends_with('=')) line.pop_back();  // quoted-printable's mark of a wrapped line
    std::erase_if(line, [](char c) { return c == ' ' || c == '\t'; });
    if (line.find_first_not_of("0123456789ABCDEFabcdef") != std::string::npos) break;
    digits += line;
  }
  return digits;
}

/// Each as upper-case hex.
std::vector<std::string> licences_in_text(std::string_view text) {
  constexpr std::size_t kFewestDigits = 32;  // fewer are a number in the prose around a licence
  const std::vector<std::string> lines = unquoted_lines(text);
  std::vector<std::string> found;
  for (std::size_t at = 0; at < lines.size();) {
    const std::string& guard = lines[at++];
    if (!mentions(guard, "START") && !mentions(guard, "BEGIN")) continue;
    const std::string digits = take_digits(lines, at);
    if (digits.size() < kFewestDigits) continue;
    if (at == lines.size() || !mentions(lines[at], "END")) {
      throw Refusal(Fault::kParamRange,
                    "The licence is cut short or damaged at line {}, where hex digits or a line with END "
                    "belong. Get a fresh copy.",
                    std::min(at + 1, lines.size()));
    }
    const std::optional<base::Bytes> licence = base::from_hex(digits);
    if (!licence || !sts::has_licence_length(*licence)) {
      throw Refusal(
          Fault::kParamRange,
          "The licence is damaged: it has {} hex digits, not an even number from {} to {}. Get a fresh copy.",
          digits.size(), 2 * sts::kShortestLicenceBytes, 2 * sts::kLongestLicenceBytes);
    }
    found.push_back(base::to_hex(*licence));
  }
  return found;
}

}  // namespace

base::Bytes find_licence(std::string_view mail) {
  const std::vector<std::string> found = search_mail(mail, licences_in_text);
  if (found.empty()) {
    throw Refusal(Fault::kParamRange,
                  "The text has no licence, which is hex digits between a line with START or BEGIN and a "
                  "line with END.");
  }
  if (found.size() > 1) {
    throw Refusal(Fault::kParamRange, "The text holds {} different licences; load one at a time.",
                  found.size());
  }
  return *base::from_hex(found.front());
}

}  // namespace documents
