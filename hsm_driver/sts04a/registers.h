#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "hsm_driver/sts04a/dialect.h"

// The key registers of an STS04A module (clauses 2.6 and 2.7). Keys are in hex, check values are six hex
// digits, and everything throws ModuleRefusal or LinkFailure.

namespace hsm::sts04a {

struct RegisterStatus {
  int number = 0;
  char type = 0;
  bool has_parity = false;
  int parent = 0;   ///< 0 for none
  char origin = 0;  ///< A for loaded under its parent, M manually, R made at random, C from a card
  std::string check_value;

  bool operator==(const RegisterStatus&) const = default;
};

/// Where a key goes, and what is done about its parity.
struct Placement {
  int number = 0;
  char type = 'M';
  char parity = 'C';  ///< S sets it, C checks it, N leaves it
};

/// Returns nothing for an empty register. The left half of a double-length key gives that half's check value.
std::optional<RegisterStatus> read_register(Session& session, int number);

/// The check value of the whole of the double-length key that starts at this register.
std::string read_pair_check_value(Session& session, int number);

/// Clears the register, and also its other half and its descendants.
void clear_register(Session& session, int number);

/// A module takes this command only on its key port.
void clear_all_registers(Session& session);

/// Loads a single-length key that is triple-encrypted under `parent`, and returns its check value.
std::string load_key(Session& session, const Placement& place, int parent, std::string_view encrypted_key);

/// Makes a key of clear components, all of single or all of double length, and returns its check value. If
/// the module refuses one, no part of the key stays. This works only on the key port.
std::string enter_key(Session& session, const Placement& place, const std::vector<std::string>& components);

}  // namespace hsm::sts04a
