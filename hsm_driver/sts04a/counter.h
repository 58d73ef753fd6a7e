#pragma once

#include <optional>

#include "hsm_driver/security_module.h"
#include "hsm_driver/sts04a/dialect.h"

// The transaction counter (clause 2.5). Later firmware has ten digits for it, and earlier firmware six.

namespace hsm::sts04a {

/// Learns which form of the commands a module has. The session must outlive it.
class Counter {
 public:
  explicit Counter(Session& session) : session_(session) {}

  /// Returns nothing where the firmware has neither form of the command, or does not tell the count.
  std::optional<Licence> read();
  Licence raise(base::ByteView instruction);

  /// Forgets which form the module has. Call it when another module may be on the link.
  void forget() { form_ = CounterForm::kLong; }

 private:
  enum class CounterForm { kLong, kShort, kNone };

  Session& session_;
  CounterForm form_ = CounterForm::kLong;  ///< the best that the module has not denied having
};

}  // namespace hsm::sts04a
