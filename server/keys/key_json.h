#pragma once

#include "base/json.h"
#include "db/key_files.h"
#include "server/keys/key_load.h"

// Keys as the JSON API shows them. The result of an approved change is stored in the same form.

namespace server {

base::Json kmc_to_json(const db::TrustedKmc& kmc);
base::Json load_to_json(const KeyLoadReport& report, bool is_dry_run);
base::Json held_keys_to_json(const hsm::ModuleView& view);

}  // namespace server
