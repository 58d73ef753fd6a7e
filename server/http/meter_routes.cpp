#include "server/http/route.h"

namespace server {

std::vector<Route> meter_routes() { return {}; }

}  // namespace server
