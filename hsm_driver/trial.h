#pragma once

#include <chrono>
#include <functional>
#include <map>

#include "hsm_driver/link/link.h"
#include "hsm_driver/security_module.h"

// A first trial of a module with the driver. It sends only queries, so it changes nothing and spends nothing.
// Its report holds no serial number, address, name, supply group, check value or log text.

namespace hsm {

struct TrialReport {
  /// All the exchanges of one command.
  struct Command {
    std::string header;
    int count = 0;
    std::chrono::microseconds total{};
    std::chrono::microseconds slowest{};
    std::map<int, int> statuses;  ///< how often each came
  };

  /// Something that the driver did not understand, or could not use.
  struct Finding {
    std::string header;
    std::string what;
    std::string reply;  ///< the first reply of this kind, as mask_reply() gives it
    int count = 0;
  };

  std::string hardware_id;
  std::string firmware_id;
  std::string firmware;  ///< the driver's judgement; empty if the queries cannot tell
  std::optional<std::chrono::seconds> clock_ahead;
  int usable_keys = 0;
  std::vector<Command> commands;  ///< these are in the order of their first use
  std::vector<Finding> findings;
};

struct TrialOptions {
  LinkAddress address;
  int most_registers = 0;
  std::function<void(int done, int all)> on_register;  ///< may be empty
};

/// Throws LinkFailure if nothing answers at all.
TrialReport run_trial(std::unique_ptr<Link> link, const TrialOptions& options);

/// The reply's form without its content: a letter becomes A and a digit 9. The header, the status, the types
/// of fields, the names of key attributes and the values of those that only describe a format stay.
std::string mask_reply(std::string_view message, Api api);

}  // namespace hsm
