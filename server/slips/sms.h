#pragma once

#include <string>

// Text messages, by 3GPP TS 23.038. One holds 160 characters of its own small alphabet, or 70 of any other.

namespace server {

/// Drops the accents and typographic signs that the alphabet lacks. Returns the text as it is if that is not
/// enough, as for another script.
std::string for_sms(std::string text);

bool fits_one_sms(std::string_view text);

}  // namespace server
