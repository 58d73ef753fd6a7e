#pragma once

#include "base/json.h"

// What the JSON API says of keys, printed for a person.

namespace cli {

/// Prints the reply of GET /v1/modules/{module}/keys.
void print_held(const base::Json& module);

/// Returns a name such as "123456/1" for any object that has `sgc` and `krn`.
std::string key_name(const base::Json& key);
/// Returns a register's number, with its key if that is known, as in "7 (key 123456/1)".
std::string register_name(const base::Json& entry);

/// Prints the reply of POST /v1/key-loads, whether of a dry run or not.
void print_load(const base::Json& load);
/// Prints whether the load has finished, and what to do if not.
void print_load_ending(const base::Json& load);

/// Prints the list in the reply of GET /v1/kmcs.
void print_kmcs(const base::Json& kmcs);

}  // namespace cli
