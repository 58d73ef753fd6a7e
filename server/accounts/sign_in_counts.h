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

  /// Counts a success if it repeats one that the trail has. Otherwise record it, and then call recorded().
  bool count_repeat(const SignInKind& kind, base::Deadline now, base::UtcSecond time);
  void recorded(const SignInKind& kind, base::Deadline now);

  /// The first of a kind is due at once.
  void count_failure(SignInKind kind, base::Deadline now, base::UtcSecond time);

  /// Also forgets the kinds that have been quiet for long. The counts stay until saved() is told of them.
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
  std::size_t failures_ = 0;  ///< kinds of them
};

db::AuditEntry to_audit_entry(const SignInCounts::Count& count);

}  // namespace server
