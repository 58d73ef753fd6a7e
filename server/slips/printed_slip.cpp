#include "server/slips/printed_slip.h"

#include <span>

#include "base/text.h"
#include "server/slips/sms.h"
#include "server/slips/token_words.h"

namespace server {
namespace {

using config::Language;

constexpr std::size_t kUsualStepBytes = 128;

std::string issued_line(base::UtcSecond at, const config::TimeZone& zone, const Language& language) {
  const config::TimeZone::Reading clocks = zone.at(at);
  const std::string iso = base::to_iso(base::UtcSecond(clocks.time.time_since_epoch()));
  const std::string_view digits = iso;
  return language.say("issued", {{"year", digits.substr(0, 4)},
                                 {"month", digits.substr(5, 2)},
                                 {"day", digits.substr(8, 2)},
                                 {"hour", digits.substr(11, 2)},
                                 {"minute", digits.substr(14, 2)},
                                 {"zone", clocks.zone}});
}

std::string words_of(const Slip::Step& step, const Slip& slip, const config::Utility& utility,
                     const Language& language) {
  using enum Slip::Step::Kind;
  switch (step.kind) {
    case kMayBeDead: return language.say("may_be_dead");
    case kUnusedFirst: return language.say("unused_first");
    case kHowToEnter: return language.say("how_to_enter");
    case kWayOut: return language.say("way_out");
    case kSet:
      if (step.sets == 1) return language.say("set");
      return language.say("numbered_set",
                          {{"number", std::to_string(step.set)}, {"count", std::to_string(step.sets)}});
    case kToken: break;
  }
  const std::string what =
      slip.test ? language.say("meter_test") : in_words(slip.transfer, language, utility.currency);
  return language.say(step.is_fallback ? "token_again" : "token", {{"what", what}});
}

/// The parts around the steps, in the order in which a short text does without them.
enum Part { kHelp, kIssued, kUtility, kMeter, kSteps };

/// Writes the parts from `first` on. A gap is an empty line between steps.
std::string lines_of(const PrintedSlip& slip, int first, bool has_gaps) {
  std::string lines;
  lines.reserve(slip.steps.size() * kUsualStepBytes);
  const auto add = [&](Part part, std::string_view line, bool after_gap = false) {
    if (part >= first && !line.empty()) lines.append(after_gap ? "\n" : "").append(line) += '\n';
  };
  add(kUtility, slip.utility);
  add(kMeter, slip.steps.front().words);
  add(kIssued, slip.issued);
  for (const PrintedSlip::Step& step : std::span(slip.steps).subspan(1)) {
    add(kSteps, step.words, has_gaps);
    for (const std::string& token : step.tokens) add(kSteps, base::in_groups_of_four(token));
  }
  add(kHelp, slip.help, has_gaps);
  return lines;
}

}  // namespace

std::string PrintedSlip::text() const { return lines_of(*this, kHelp, steps.size() > 2); }

std::string PrintedSlip::short_text() const {
  for (int first = kHelp;; ++first) {
    std::string message = for_sms(lines_of(*this, first, false));
    message.pop_back();
    if (steps.size() > 2 || first == kSteps || fits_one_sms(message)) return message;
  }
}

PrintedSlip print_slip(const Slip& slip, const config::Utility& utility, const Language& language) {
  PrintedSlip printed{language.tag(), utility.name, issued_line(slip.at, utility.time_zone, language)};
  if (!utility.help_line.empty()) printed.help = language.say("help", {{"help_line", utility.help_line}});
  printed.steps.reserve(slip.steps.size() + 1);
  printed.steps.push_back({slip.test
                               ? language.say("for_meters", {{"meters", meters_for(*slip.test, language)}})
                               : language.say("meter", {{"meter", slip.meter.drn()}})});
  for (const Slip::Step& step : slip.steps) {
    printed.steps.push_back({words_of(step, slip, utility, language), {}, step.is_fallback});
    for (const sts::Token& token : step.tokens) printed.steps.back().tokens.push_back(token.decimal());
  }
  return printed;
}

}  // namespace server
