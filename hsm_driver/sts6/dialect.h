#pragma once

#include <chrono>
#include <string_view>

#include "hsm_driver/session.h"
#include "sts/module/ptvd.h"
#include "sts/module/status.h"

namespace hsm::sts6 {

/// This is added to the time-out of a command that makes a module do public-key arithmetic.
inline constexpr ExtraTime kPublicKeyTime{std::chrono::seconds(30)};

/// What a status other than success means to the caller.
class StatusRefusal : public ModuleRefusal {
 public:
  StatusRefusal(std::string_view request, sts::Status status, std::string_view detail = "");

  sts::Status status() const { return status_; }

 private:
  sts::Status status_;
};

struct Dialect {
  using Status = sts::Status;
  using Reader = sts::PtvdReader;
  using Nonsense = sts::StatusError;

  [[noreturn]] static void refuse(std::string_view request, const Reply& reply);
};

using Session = hsm::Session<Dialect>;

/// Returns text from outside if a field can carry it. Otherwise throws ModuleRefusal, naming it as `what`.
std::string_view sendable(std::string_view text, std::string_view what);

}  // namespace hsm::sts6
