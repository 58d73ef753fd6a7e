#pragma once

#include "base/json.h"

// What the JSON API says of keys, printed for a person.

namespace cli {

/// Of GET /v1/modules/{module}/keys.
void print_held(const base::Json& module);

/// Of POST /v1/key-loads, whether a dry run or not.
/// "123456/1", of anything that has `sgc` and `krn`.
std::string key_name(const base::Json& key);

void print_load(const base::Json& load);
/// Whether the load has finished, and what to do if not.
void print_load_ending(const base::Json& load);

/// Of the list in GET /v1/kmcs.
void print_kmcs(const base::Json& kmcs);

}  // namespace cli
