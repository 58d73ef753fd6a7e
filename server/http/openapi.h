#pragma once

#include "base/json.h"

namespace server {

/// openapi.yaml, as JSON.
const base::Json& openapi_description();

}  // namespace server
