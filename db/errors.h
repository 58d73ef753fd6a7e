#pragma once

#include <stdexcept>
#include <string>

namespace db {

/// A statement did not succeed. The message holds no password and none of the statement's values.
class Error : public std::runtime_error {
 public:
  enum class Kind {
    kRejected,     ///< the server refused it and rolled it back
    kUnavailable,  ///< the server is out of reach or too busy; nothing was done
    kUnknown,      ///< the connection failed under it, so it may have committed
  };

  Error(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

}  // namespace db
