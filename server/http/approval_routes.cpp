#include "server/http/route.h"

namespace server {

std::vector<Route> approval_routes() { return {}; }

}  // namespace server
