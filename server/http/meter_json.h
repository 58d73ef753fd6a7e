#pragma once

#include "base/json.h"
#include "server/http/handlers.h"
#include "server/meters/records.h"

namespace server {

base::Json record_to_json(const db::MeterRecord& record);
base::Json to_json(const MeterView& view);
base::Json to_json(const std::vector<ShownChange>& history);
base::Json listed_to_json(const db::ListedMeter& listed);

/// The meter that a route's path names.
sts::MeterPan meter_in_path(const HttpCall& call);

}  // namespace server
