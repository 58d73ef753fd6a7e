#include "server/http/handlers.h"
#include "server/seal/seal_jobs.h"

namespace server {
namespace {

Reply show_checkpoint(HttpCall& call) {
  std::optional<std::string> note = co_await call.services.seal_jobs.checkpoint();
  if (!note)
    co_return error_response(404, "EService.Disabled",
                             "The ledger has no checkpoint. The setting `seal` turns sealing on.");
  co_return net::HttpResponse{200, {{"content-type", "text/plain; charset=utf-8"}}, std::move(*note)};
}

}  // namespace

Handlers seal_handlers() { return {{"showCheckpoint", show_checkpoint}}; }

}  // namespace server
