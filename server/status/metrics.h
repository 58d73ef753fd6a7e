#pragma once

#include <memory>
#include <string>

#include "base/async/loop.h"

namespace server {

struct Status;

/// What Prometheus scrapes. Labels hold users' names, but no caller's text, meter or secret.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  /// `call` must be a literal.
  void count_issue(std::string_view call, const std::string& user, base::Clock::duration took);
  void count_refusal(std::string_view code);

  /// Writes the counts, and gauges of the status, in Prometheus's text format.
  std::string render(const Status& status) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace server
