#include "server/services.h"

#include "base/log.h"
#include "base/text.h"
#include "db/ledger/readiness.h"
#include "hsm_driver/failure.h"
#include "server/status/metrics.h"

namespace server {
namespace {

using sts::Fault;
using sts::Refusal;

Refusal translate(std::string& cause) {
  try {
    throw;
  } catch (const Refusal& refusal) {
    return refusal;
  } catch (const hsm::ModuleRefusal& refusal) {
    return {Fault::kModule, "The module refused: {}", refusal.what()};
  } catch (const hsm::LinkFailure& failure) {
    return {Fault::kModule, "The module did not answer: {}", failure.what()};
  } catch (const std::exception& error) {
    cause = error.what();
    const auto* from_database = dynamic_cast<const db::Error*>(&error);
    if (from_database != nullptr && from_database->is_lasting()) {
      return {Fault::kService, "The service cannot do this now, because {}. Try again soon.",
              db::trouble_of(*from_database).cause};
    }
    if (from_database != nullptr && from_database->kind() != db::Error::Kind::kRejected) {
      return {Fault::kService, "The service cannot reach its database. Try again soon."};
    }
    return {Fault::kService, "The service has an internal fault. Its log gives the cause."};
  }
}

/// A refusal may repeat what was given, and people give a token in the place of other numbers.
std::string without_long_numbers(std::string text) {
  constexpr std::size_t kFewestDigits = 16;
  for (std::size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string::npos;) {
    const std::size_t end = text.find_last_of("0123456789", text.find_first_not_of("0123456789 -", at)) + 1;
    const bool is_long = base::without_grouping(text.substr(at, end - at)).size() >= kFewestDigits;
    if (is_long) text.replace(at, end - at, "...");
    if (!is_long) at = end;
  }
  return text;
}

}  // namespace

Refusal Services::refusal(std::string_view call, std::string_view message_id,
                          std::string_view address) const {
  std::string cause;
  const Refusal refusal = translate(cause);
  metrics.count_refusal(refusal.code());
  const bool is_ours = refusal.fault() == Fault::kService || refusal.fault() == Fault::kModule;
  base::log(is_ours ? base::LogLevel::kWarning : base::LogLevel::kInfo, "refused",
            {{"messageId", message_id.substr(0, 200)},
             {"call", call},
             {"address", address},
             {"code", refusal.code()},
             {"cause", cause.empty() ? without_long_numbers(refusal.what()) : cause}});
  return refusal;
}

}  // namespace server
