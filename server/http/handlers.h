#pragma once

#include "base/json.h"
#include "net/http.h"
#include "server/accounts/sessions.h"
#include "server/http/fields.h"
#include "server/services.h"

namespace server {

class ConsoleMeter;

/// A request that the router has let through: its user may make it, and it has only fields that its route
/// takes.
struct HttpCall {
  const Services& services;
  ConsoleMeter* meter;  ///< null except in `stsvend dev`
  const net::HttpRequest& request;
  std::string address;
  std::vector<std::string> variables;  ///< what stood for each {name} in the route's path
  Fields query;
  Fields body;
  std::string access_token;
  Caller caller;           ///< null on an open route
  std::string message_id;  ///< the handler sets this for the log, if it learns of one
  base::Deadline arrived = base::Clock::now();
};

using Reply = base::Task<net::HttpResponse>;

/// Handlers, by the id of their route in routes.yaml. A handler only translates between HTTP and a service.
using Handlers = std::map<std::string_view, Reply (*)(HttpCall& call)>;

net::HttpResponse json_response(const base::Json& body, int status = 200);
net::HttpResponse error_response(int status, std::string_view code, std::string_view message);

// Each of these is in the file of its topic, and http_server.cpp joins them.
Handlers account_handlers();
Handlers approval_handlers();
Handlers audit_handlers();
Handlers console_handlers();
Handlers feed_handlers();
Handlers help_handlers();
Handlers key_handlers();
Handlers ledger_handlers();
Handlers ledger_import_handlers();
Handlers meter_import_handlers();
Handlers meter_list_handlers();
Handlers meter_handlers();
Handlers openapi_handlers();
Handlers report_handlers();
Handlers status_handlers();
Handlers till_handlers();
Handlers token_handlers();
Handlers virtual_meter_handlers();

}  // namespace server
