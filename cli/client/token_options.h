#pragma once

#include "cli/command.h"
#include "server/vending/request.h"

namespace cli {

/// The options that date a token and say why it is made, which `issue` and `batch` share.
struct TokenOptions {
  void declare_timing(Command command);
  void declare_reasons(Command command);

  /// Throws, naming the option at fault.
  server::Timing timing() const;

  std::string time;
  bool is_reserved = false;
  std::optional<std::string> purpose;
  std::optional<std::string> reference;
};

}  // namespace cli
