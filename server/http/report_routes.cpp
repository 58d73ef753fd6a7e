#include "server/http/route.h"

namespace server {

std::vector<Route> report_routes() { return {}; }

}  // namespace server
