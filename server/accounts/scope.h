#pragma once

#include "db/users.h"
#include "sts/meter.h"

namespace server {

/// The supply groups to which a user is limited, in all that it reads and changes. Services ask this class
/// about what they hold, and give groups() to a search, where db/procedures/12_scope.sql places each row.
class Scope {
 public:
  /// Makes the scope of the service itself, which covers everything.
  Scope() = default;
  /// The user must outlive this object.
  explicit Scope(const db::User& user) : user_(&user) {}

  /// The user's groups, which are empty if it has no limit.
  const std::set<int>& groups() const;
  bool is_limited() const { return !groups().empty(); }

  bool covers(sts::Sgc sgc) const { return !is_limited() || groups().contains(sgc.value()); }
  bool covers(const db::SupplyGroups& concerned) const;

  // These throw Refusal unless the scope covers it. Only the first names a group, so it is for one that the
  // caller gave.
  void require(sts::Sgc sgc) const;
  void require(const sts::Meter& stored) const { require(std::set{stored.key.sgc.value()}, "This meter"); }
  /// `what` begins a sentence, as "This change" does.
  void require(const db::SupplyGroups& concerned, std::string_view what) const;

  /// The groups to search: the one that was asked for, which must be covered, or else groups().
  std::set<int> narrowed_to(std::optional<sts::Sgc> asked) const;

 private:
  const db::User* user_ = nullptr;
};

/// The groups that an account concerns: those in which it may act.
db::SupplyGroups groups_of(const db::User& account);

}  // namespace server
