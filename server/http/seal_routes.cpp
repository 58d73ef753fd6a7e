#include "server/http/route.h"

namespace server {

std::vector<Route> seal_routes() { return {}; }

}  // namespace server
