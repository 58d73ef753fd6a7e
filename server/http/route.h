#pragma once

#include "base/json.h"
#include "net/http.h"
#include "server/accounts/sessions.h"
#include "server/services.h"

namespace server {

class ConsoleMeter;

struct HttpCall {
  const Services& services;
  ConsoleMeter* meter;  ///< null except in `stsvend dev`
  const net::HttpRequest& request;
  std::string address;
  std::vector<std::string> variables;  ///< what stood for each {name} in the route's path
  std::string access_token;
  Caller caller;           ///< null on an open route
  std::string message_id;  ///< for the log, if the handler learns of one
  base::Deadline arrived = base::Clock::now();
};

using Reply = base::Task<net::HttpResponse>;

struct Route {
  enum class Access { kSignedIn, kOpen };

  std::string_view method;
  std::string_view path;
  Reply (*handler)(HttpCall& call);
  Access access = Access::kSignedIn;
};

net::HttpResponse json_response(const base::Json& body, int status = 200);
net::HttpResponse error_response(int status, std::string_view code, std::string_view message);

// Each of these is in the file of its name. The first route that matches is taken.
std::vector<Route> account_routes();
std::vector<Route> approval_routes();
std::vector<Route> audit_routes();
std::vector<Route> console_routes();
std::vector<Route> help_routes();
std::vector<Route> key_routes();
std::vector<Route> ledger_routes();
std::vector<Route> meter_import_routes();
std::vector<Route> meter_list_routes();
std::vector<Route> meter_routes();
std::vector<Route> openapi_routes();
std::vector<Route> report_routes();
std::vector<Route> seal_routes();
std::vector<Route> status_routes();
std::vector<Route> token_routes();
std::vector<Route> virtual_meter_routes();

}  // namespace server
