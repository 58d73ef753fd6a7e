#pragma once

#include <string_view>

#include "hsm_driver/session.h"
#include "sts/module/sts04a.h"

namespace hsm::sts04a {

using sts::sts04a::Reader;
using sts::sts04a::Status;

/// A ModuleRefusal that keeps its status, for the callers to whom one of them is an answer.
class StatusRefusal : public ModuleRefusal {
 public:
  StatusRefusal(std::string_view request, Status status);

  Status status() const { return status_; }

 private:
  Status status_;
};

/// The form of a command that reaches a register.
struct Form {
  std::string_view device;
  int width;  ///< how many digits a register's number has

  /// Picks the SM form wherever it will do, since it is shorter and all firmware has it. Throws ModuleRefusal
  /// if there is no such register.
  static Form reaching(int register_number);
};

struct Dialect {
  using Status = sts::sts04a::Status;
  using Reader = sts::sts04a::Reader;
  using Nonsense = sts::sts04a::StatusError;

  [[noreturn]] static void refuse(std::string_view request, const Reply& reply);
};

using Session = hsm::Session<Dialect>;

}  // namespace hsm::sts04a
