#pragma once

#include "config/settings.h"
#include "server/slips/slip.h"

namespace server {

/// A slip in the words of one utility and one language.
struct PrintedSlip {
  struct Step {
    std::string words;
    std::vector<std::string> tokens;  ///< their digits; empty if the step only says something
    bool is_fallback = false;
  };

  /// All of it as lines, with each token on its own in groups of four.
  std::string text() const;
  /// The same for a text message. A slip of one token leaves out what it must to fit one message: first the
  /// help line, then the time, the utility's name, and the meter.
  std::string short_text() const;

  std::string language;
  std::string utility;      ///< empty unless the settings name it
  std::string issued;       ///< the line with the sale's time
  std::string help;         ///< empty unless the settings have a help line
  std::vector<Step> steps;  ///< the first names the meter
};

/// Puts a slip into words. This is a pure function.
PrintedSlip print_slip(const Slip& slip, const config::Utility& utility, const config::Language& language);

}  // namespace server
