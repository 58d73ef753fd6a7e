#pragma once

#include <map>

#include "base/async/loop.h"
#include "db/audit.h"

namespace server {

/// Sign-ins that are alike, and so can share an entry in the audit trail.
struct SignInKind {
  std::string user;
  std::string address;
  std::string failure;  ///< its cause; empty for a success

  auto operator<=>(const SignInKind&) const = default;
};

/// Counts sign-ins that repeat, and says when each count is due in the audit trail: soon at first, and then
/// ever more seldom, up to kLongestPause.
class SignInCounts {
 public:
  static constexpr std::chrono::seconds kFirstPause{10};
  static constexpr std::chrono::seconds kLongestPause{900};
  /// Beyond so many kinds of failure, the address of a new one is left out.
  static constexpr std::size_t kMostFailures = 100;
  static constexpr std::size_t kMostKinds = 100'000;

  struct Count {
    SignInKind kind;
    std::int64_t times = 0;
    base::UtcSecond first;
    base::UtcSecond last;
  };

  /// Counts a success that repeats one in the trail. If this returns false, record it and call recorded().
  bool count_repeat(const SignInKind& kind, base::Deadline now, base::UtcSecond time);
  void recorded(const SignInKind& kind, base::Deadline now);

  /// The first failure of a kind is due at once.
  void count_failure(SignInKind kind, base::Deadline now, base::UtcSecond time);

  /// Returns the counts that are due, which stay until saved() is told of them. Forgets long-quiet kinds.
  std::vector<Count> due(base::Deadline now, bool wants_all);
  void saved(const std::vector<Count>& counts, base::Deadline now);

 private:
  struct Record {
    void add(base::Deadline now, base::UtcSecond time);

    std::int64_t times = 0;
    base::UtcSecond first;
    base::UtcSecond last;
    base::Deadline seen;
    base::Deadline due;
    std::chrono::seconds pause{0};
  };

  std::map<SignInKind, Record> records_;
  std::size_t failures_ = 0;  ///< how many of `records_` are of failures
};

db::AuditEntry to_audit_entry(const SignInCounts::Count& count);

}  // namespace server
