#pragma once

#include "cli/command.h"
#include "server/vending/request.h"

namespace cli {

/// A meter as it is typed on the command line.
struct MeterOptions {
  void declare(Command command);

  /// What is typed overrides an IDRecord, which overrides the defaults.
  server::MeterConfig config() const;
  /// Says on standard error which parts of the key were not given.
  void tell_assumptions() const;

  std::string meter;
  std::optional<std::int64_t> sgc;
  std::optional<std::int64_t> krn;
  std::optional<std::int64_t> ti;
  std::optional<std::int64_t> ea;
  std::optional<std::int64_t> tct;
  std::int64_t ken = 255;
};

}  // namespace cli
