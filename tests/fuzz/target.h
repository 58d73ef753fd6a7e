#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace fuzz {

using Inputs = std::vector<std::string>;

/// `run` catches only what its parser says that it throws. Any other exception is a finding.
struct Target {
  std::string name;
  std::function<void(std::string_view input)> run;
  std::function<Inputs()> seeds;
};

std::vector<Target> text_targets();
std::vector<Target> module_targets();
std::vector<Target> request_targets();
std::vector<Target> network_targets();

/// Aborts unless it holds.
void expect(bool holds, std::string_view what);

/// Calls a parser that may throw sts::Refusal, whose message must be fit for the ledger and the log.
void may_refuse(const std::function<void()>& parse);

}  // namespace fuzz
