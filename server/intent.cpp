#include "server/intent.h"

#include "base/log.h"
#include "base/text.h"
#include "hsm_driver/failure.h"

namespace server {

base::Task<Intent> Intent::announce(db::AuditStore& audit, std::string actor, std::string change,
                                    std::string subject, std::string detail) {
  db::AuditEntry entry{std::move(actor), std::move(change), std::move(subject), std::move(detail)};
  const std::string action = entry.action + " begun";
  entry.id = co_await audit.add(entry.actor, action, entry.subject, entry.detail);
  co_return Intent(audit, std::move(entry));
}

base::Task<> Intent::conclude(std::string action, std::string detail) const {
  const std::optional<std::int64_t> intent = entry_.id;
  try {
    co_await audit_->add(entry_.actor, std::move(action), entry_.subject, std::move(detail), intent);
  } catch (const db::Error& error) {
    base::log(base::LogLevel::kError, "the audit trail lacks how a change ended",
              {{"entry", std::to_string(entry_.id)}, {"cause", error.what()}});
  }
}

base::Task<> Intent::record_failure(std::exception_ptr failure) const {
  bool may_be_made = false;
  std::string detail = entry_.detail.empty() ? "" : entry_.detail + "; ";
  try {
    std::rethrow_exception(std::move(failure));
  } catch (const std::exception& error) {
    const auto* link = dynamic_cast<const hsm::LinkFailure*>(&error);
    may_be_made = link != nullptr ? link->delivery() == hsm::LinkFailure::Delivery::kUnknown
                                  : dynamic_cast<const db::Error*>(&error) != nullptr;
    detail += base::printable(error.what());
  }
  return conclude(entry_.action + (may_be_made ? " unconfirmed" : " refused"), std::move(detail));
}

}  // namespace server
