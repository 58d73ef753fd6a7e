#include "hsm_driver/sts04a/counter.h"

#include <fmt/core.h>

#include "base/text.h"
#include "sts/keyfile/licence.h"

namespace hsm::sts04a {
namespace {

constexpr ExtraTime kSignatureTime{std::chrono::seconds(30)};

Licence read_fields(Reader& fields, std::size_t counter_digits) {
  const bool enabled = fields.text(1) != "N";
  const std::int64_t counter = *base::parse_number<std::int64_t>(fields.digits(counter_digits));
  fields.digits(8);  // the module's serial number
  return {.transactions_left = enabled ? counter : 0, .nonce = std::string(fields.hex_digits(8))};
}

Licence read_long_form(Reader& fields) { return read_fields(fields, 10); }
Licence read_short_form(Reader& fields) { return read_fields(fields, 6); }

}  // namespace

std::optional<Licence> Counter::read() {
  if (form_ == CounterForm::kNone) return std::nullopt;
  const bool is_long = form_ == CounterForm::kLong;
  try {
    return session_.ask(is_long ? "XM?QC" : "SM?QC", is_long ? read_long_form : read_short_form);
  } catch (const SenselessReply&) {
    return std::nullopt;
  } catch (const StatusRefusal& refusal) {
    const bool is_disabled = refusal.status() == Status::kCommandDisabled;
    if (refusal.about() == ModuleRefusal::About::kDevice) throw;
    // The key port has no token commands either, and a link to it can never sell.
    if (is_disabled && session_.status_of("SM?TV") == Status::kCommandDisabled) throw;
    if (!is_disabled && refusal.status() != Status::kInvalidRequestHeader) return std::nullopt;
  }
  form_ = is_long ? CounterForm::kShort : CounterForm::kNone;
  return read();
}

Licence Counter::raise(base::ByteView instruction) {
  if (!sts::has_licence_length(instruction)) {
    throw ModuleRefusal(
        ModuleRefusal::About::kRequest,
        fmt::format("the licence has {} bytes, where a whole one has {} to {}", instruction.size(),
                    sts::kShortestLicenceBytes, sts::kLongestLicenceBytes));
  }
  const std::string digits = base::to_hex(instruction);
  try {
    if (form_ != CounterForm::kShort) return session_.ask("XM?IC" + digits, read_long_form, kSignatureTime);
  } catch (const StatusRefusal& refusal) {
    // Only the module can see which of the two commands an instruction was signed for.
    if (refusal.status() != Status::kInvalidRequestHeader && refusal.status() != Status::kUpdateFormatError)
      throw;
  }
  return session_.ask("SM?IC" + digits, read_short_form, kSignatureTime);
}

}  // namespace hsm::sts04a
