#include "hsm_driver/sts04a/counter.h"

#include <fmt/core.h>

#include "base/text.h"
#include "sts/keyfile/licence.h"

namespace hsm::sts04a {
namespace {

constexpr std::chrono::seconds kSignatureTime{30};

Licence read_fields(Reader& fields, std::size_t counter_digits) {
  const bool enabled = fields.text(1) != "N";
  const std::int64_t counter = *base::parse_number<std::int64_t>(fields.digits(counter_digits));
  fields.digits(8);  // the module's serial number
  return {.transactions_left = enabled ? counter : 0, .nonce = std::string(fields.hex_digits(8))};
}

Licence read_long_form(Reader& fields) { return read_fields(fields, 10); }
Licence read_short_form(Reader& fields) { return read_fields(fields, 6); }

}  // namespace

std::optional<Licence> read_counter(Session& session) {
  if (auto licence = session.ask_unless(Status::kInvalidRequestHeader, "XM?QC", read_long_form))
    return licence;
  return session.ask_unless(Status::kInvalidRequestHeader, "SM?QC", read_short_form);
}

Licence raise_counter(Session& session, base::ByteView instruction) {
  if (!sts::has_licence_length(instruction)) {
    throw ModuleRefusal(
        ModuleRefusal::About::kRequest,
        fmt::format("the licence has {} bytes, where a whole one has {} to {}", instruction.size(),
                    sts::kShortestLicenceBytes, sts::kLongestLicenceBytes));
  }
  const std::string digits = base::to_hex(instruction);
  try {
    return session.ask("XM?IC" + digits, read_long_form, kSignatureTime);
  } catch (const StatusRefusal& refusal) {
    // Only the module can see which of the two commands an instruction was signed for.
    if (refusal.status() != Status::kInvalidRequestHeader && refusal.status() != Status::kUpdateFormatError)
      throw;
  }
  const Licence short_form = session.ask("SM?IC" + digits, read_short_form, kSignatureTime);
  return read_counter(session).value_or(short_form);
}

}  // namespace hsm::sts04a
