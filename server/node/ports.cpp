#include "server/node/ports.h"

#include "net/socket.h"
#include "server/http/http_server.h"
#include "server/status/tls_problems.h"
#include "server/thrift/thrift_server.h"

namespace server {
namespace {

constexpr std::size_t kStatusConnections = 32;

/// Connections may not take the descriptors that the database and the modules need.
net::Limits within_descriptor_limit(net::Limits limits, std::size_t share) {
  constexpr std::size_t kKeptBack = 128;
  const std::size_t available = std::max(net::raise_descriptor_limit(), 2 * kKeptBack) - kKeptBack;
  limits.connections = std::min(limits.connections, available * share / 4);
  return limits;
}

net::TlsContext open_to_all(const net::TlsFiles& files) {
  return net::TlsContext::for_server(
      {.certificate = files.certificate, .private_key = files.private_key, .offers_cbc = files.offers_cbc});
}

std::optional<std::string> why_unusable(const net::TlsContext& tls) {
  for (const TlsProblem& problem : tls_problems(tls.terms(), {}, base::utc_now())) {
    if (problem.stops_clients) return problem.text;
  }
  return std::nullopt;
}

}  // namespace

Ports::Ports(const config::Settings& settings)
    : settings_(settings),
      tls_(net::TlsContext::for_server(settings.tls)),
      status_tls_(open_to_all(settings.tls)),
      thrift_(settings.listen.address, settings.listen.port, tls_,
              within_descriptor_limit(settings.limits.connections, 3), settings.listen.proxies) {
  prepare_http();
  const config::Listen& listen = settings.listen;
  net::Limits limits = within_descriptor_limit(settings.limits.connections, 1);
  if (listen.http_port) http_.emplace(listen.address, *listen.http_port, tls_, limits, listen.proxies);
  limits.connections = kStatusConnections;
  if (listen.status_port)
    status_.emplace(listen.address, *listen.status_port, status_tls_, limits, listen.proxies);
}

void Ports::start(const Services& services, ConsoleMeter* meter) {
  thrift_.start([&services](net::Connection& client) { return serve_thrift(services, client); });
  if (http_)
    http_->start([&services, meter](net::Connection& client) { return serve_http(services, client, meter); });
  if (status_)
    status_->start([&services](net::Connection& client) { return serve_status(services, client); });
}

void Ports::reload_tls() {
  try {
    net::TlsContext fresh = net::TlsContext::for_server(settings_.tls);
    if (const std::optional<std::string> flaw = why_unusable(fresh); flaw && !why_unusable(tls_))
      throw std::runtime_error(*flaw);
    status_tls_ = open_to_all(settings_.tls);
    tls_ = std::move(fresh);
  } catch (const std::exception& error) {
    return base::log(base::LogLevel::kError, "the old certificate stays", {{"cause", error.what()}});
  }
  const int closed = thrift_.close_revoked() + (http_ ? http_->close_revoked() : 0);
  base::log(base::LogLevel::kInfo, "certificate reloaded",
            {{"expires", base::to_iso(tls_.certificate_expiry())}, {"closed", std::to_string(closed)}});
}

base::Task<> Ports::stop() {
  base::TaskGroup stopping;
  stopping.spawn(thrift_.stop());
  if (http_) stopping.spawn(http_->stop());
  if (status_) stopping.spawn(status_->stop());
  co_await stopping.join();
}

}  // namespace server
