#pragma once

#include "base/json.h"
#include "db/meters/drafts.h"
#include "hsm_driver/pool/catalog.h"
#include "server/approvals/gate.h"

// What an import of meter records does, in words and in JSON.

namespace server {

/// Says what is wrong with the later row.
std::string describe(const db::RowClash& clash);

/// Returns a sentence for each key on which the import puts meters.
std::vector<std::string> meters_by_key(const db::DraftEffects& effects);

Effects effects_of_import(const db::Draft& draft, const db::DraftEffects& effects);

base::Json import_to_json(const db::DraftEffects& effects, const hsm::KeyCatalog& catalog, bool is_dry_run);

}  // namespace server
