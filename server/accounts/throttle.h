#pragma once

#include <map>
#include <string>

#include "server/accounts/bucket.h"

namespace server {

/// Slows the guessing of passwords. Failures count against a name at an address, and against the address
/// as a whole, but never against the name alone: so a stranger cannot lock a vendor out.
class Throttle {
 public:
  /// How long this name must wait before it may try from this address. Zero if it may try now.
  std::chrono::seconds wait(const std::string& name, const std::string& address, base::Deadline now) const;

  /// Call before checking the password, so that guesses made side by side all count.
  void count_attempt(const std::string& name, const std::string& address, base::Deadline now);
  /// Undoes count_attempt(), for a password that could not be checked.
  void take_back(const std::string& name, const std::string& address);
  /// Undoes count_attempt(), and from now on spares this name the failures of others at its address.
  void count_success(const std::string& name, const std::string& address);

 private:
  struct Record {
    Bucket failures;
    bool has_signed_in = false;
  };

  Record find(const std::string& key) const;

  std::map<std::string, Record> records_;
};

}  // namespace server
