#pragma once

#include "base/json.h"
#include "sts/meter.h"
#include "sts/token.h"

namespace server {

/// The console's virtual meter. It needs a key, so the server only knows this of it, and only `stsvend dev`
/// has one. Calls give a VirtualMeter of the OpenAPI description, and throw Refusal.
class ConsoleMeter {
 public:
  virtual ~ConsoleMeter() = default;

  virtual base::Json show() const = 0;
  /// Puts a new, empty meter in its place.
  virtual base::Json install(const sts::Meter& meter, bool has_lockout) = 0;
  virtual base::Json enter(const sts::Token& token) = 0;
  /// Sets off its tamper alarm.
  virtual base::Json tamper() = 0;
};

}  // namespace server
