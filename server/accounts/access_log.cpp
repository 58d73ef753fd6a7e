#include "server/accounts/access_log.h"

#include "base/log.h"

namespace server {

AccessLog::AccessLog(db::Database& database)
    : audit_(database), entries_([this](auto& batch) { return audit_.add_all(batch); }) {}

base::Task<> AccessLog::note_read(const db::User& user, std::string_view address, std::string action,
                                  std::string subject, std::string detail) {
  detail += (detail.empty() ? "from " : "; from ") + std::string(address);
  base::log(base::LogLevel::kInfo, action, {{"user", user.name}, {"subject", subject}, {"detail", detail}});
  db::AuditEntry entry{user.name, std::move(action), std::move(subject), std::move(detail)};
  entry.kind = db::kReadKind;
  co_await entries_.add(entry);
}

base::Task<> AccessLog::note_sign_in(const db::User& user, const std::string& address) {
  const SignInKind kind{user.name, address};
  if (counts_.count_repeat(kind, base::Clock::now(), base::utc_now())) co_return;
  db::AuditEntry entry{user.name, db::kSignedIn, address};
  co_await entries_.add(entry);
  counts_.recorded(kind, base::Clock::now());
}

void AccessLog::note_failure(const db::User* user, const std::string& address, std::string cause) {
  counts_.count_failure({user == nullptr ? "(unknown)" : user->name, address, std::move(cause)},
                        base::Clock::now(), base::utc_now());
}

base::Task<> AccessLog::save(bool is_stopping) {
  const std::vector<SignInCounts::Count> due = counts_.due(base::Clock::now(), is_stopping);
  if (due.empty()) co_return;
  std::vector<db::AuditEntry> entries;
  entries.reserve(due.size());
  std::vector<db::AuditEntry*> batch;
  batch.reserve(due.size());
  for (const SignInCounts::Count& count : due) batch.push_back(&entries.emplace_back(to_audit_entry(count)));
  co_await audit_.add_all(batch);
  counts_.saved(due, base::Clock::now());
}

}  // namespace server
