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
    kUnknown,      ///< it was cut short, so it may have committed
  };

  /// The causes that have a mend of their own.
  enum class Cause { kOther, kNoAnswer, kReadOnly, kFull, kNoSlot, kStandby, kClocks, kPooler };

  Error(Kind kind, const std::string& message, Cause cause = Cause::kOther)
      : std::runtime_error(message), kind_(kind), cause_(cause) {}

  Kind kind() const { return kind_; }
  Cause cause() const { return cause_; }
  /// Whether another try, on another connection, would fail in the same way.
  bool is_lasting() const { return cause_ != Cause::kOther && cause_ != Cause::kNoAnswer; }

 private:
  Kind kind_;
  Cause cause_;
};

}  // namespace db
