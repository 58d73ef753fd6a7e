#pragma once

#include "base/json.h"
#include "db/database.h"

namespace db {

struct AuditEntry {
  std::string actor;
  std::string action;
  std::string subject;
  std::string detail;
  std::int64_t id = 0;
  base::UtcSecond at;
  std::string kind;    ///< one of the three below
  base::Json changes;  ///< each setting that it changed, with `from` and `to`; null if that was not kept
};

inline constexpr const char* kChangeKind = "change";
inline constexpr const char* kReadKind = "read";  ///< someone was shown tokens
inline constexpr const char* kSignInKind = "sign-in";

/// The actions of the kind "sign-in".
inline constexpr const char* kSignedIn = "signed in";
inline constexpr const char* kSignInFailed = "sign-in failed";

struct AuditFilter {
  std::vector<std::string> kinds;  ///< empty for changes and reads
  std::optional<std::string> actor;
  std::optional<base::UtcSecond> from;
  std::optional<base::UtcSecond> until;
  std::optional<std::int64_t> before_id;
  int limit = 100;
  std::optional<std::string>
      subject;          ///< a user's name also finds the requests for approval of changes to it
  std::set<int> scope;  ///< the supply groups that the user is limited to, if any
};

/// Returns the text as PostgreSQL can store it: what is not UTF-8, or holds a NUL, is escaped.
std::string storable(std::string text);

/// Who did what. Entries are never changed or deleted. Unit tests replace what is virtual.
class AuditStore {
 public:
  explicit AuditStore(Database& database) : database_(database) {}
  virtual ~AuditStore() = default;

  /// Records a change, and returns the entry's id. `intent` is that of the entry which announced this one.
  virtual base::Task<std::int64_t> add(std::string actor, std::string action, std::string subject,
                                       std::string detail, std::optional<std::int64_t> intent = {});

  /// Records reads and sign-ins, in one commit.
  base::Task<> add_all(const std::vector<AuditEntry*>& entries);

  /// Lists entries, the newest first. An announcement is left out once another entry tells how it ended.
  base::Task<std::vector<AuditEntry>> page(const AuditFilter& filter);

 private:
  base::Task<Rows> find(const AuditFilter& filter);
  base::Task<Rows> find_by_subject(const AuditFilter& filter);

  Database& database_;
};

}  // namespace db
