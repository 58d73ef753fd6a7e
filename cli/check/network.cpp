#include <system_error>

#include <fmt/core.h>

#include "base/text.h"
#include "cli/check/findings.h"
#include "net/socket.h"
#include "server/status/tls_problems.h"

namespace cli {
namespace {

Findings try_certificates(const config::Settings& settings) {
  try {
    const net::TlsContext tls = net::TlsContext::for_server(settings.tls);
    Findings findings;
    for (const server::TlsProblem& problem :
         server::tls_problems(tls.terms(), settings.alerts.expiry, base::utc_now())) {
      findings.push_back({problem.stops_clients ? Grade::kFailed : Grade::kWarning, "certificate",
                          base::replace_all(problem.text, "The TLS certificate ", "It "),
                          "Replace its files, and send the service SIGHUP."});
    }
    if (!findings.empty()) return findings;
    return {{Grade::kOk, "certificate",
             fmt::format("It matches its key, and lasts until {}.", base::to_iso(tls.certificate_expiry()))}};
  } catch (const std::exception& error) {
    return {{Grade::kFailed, "certificate", error.what(),
             "Under tls, name a PEM certificate and its unencrypted key, both readable by this user."}};
  }
}

Finding try_port(const Installation& installation, const std::string& setting, int port) {
  const std::string& address = installation.settings.listen.address;
  const std::string subject = fmt::format("port {}", port);
  const std::string bad_address = "Set listen.address to an address of this machine, or to 0.0.0.0.";
  try {
    net::listen_on(address, port);
    return {Grade::kOk, subject, fmt::format("Free on {}.", address)};
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::permission_denied)
      return {Grade::kFailed, subject, error.what(), fmt::format("Set {} to 1024 or above.", setting)};
    if (error.code() != std::errc::address_in_use)
      return {Grade::kFailed, subject, error.what(), bad_address};
    if (installation.service) return held_by_service(subject, *installation.service);
    return {Grade::kFailed, subject, error.what(),
            fmt::format("Change {}, or stop the program that `ss -ltnp sport = {}` shows.", setting, port)};
  } catch (const std::exception& error) {
    return {Grade::kFailed, subject, error.what(), bad_address};
  }
}

}  // namespace

Findings check_tls(const Installation& installation) {
  using std::filesystem::perms;
  Findings findings = try_certificates(installation.settings);
  const std::filesystem::path& key = installation.settings.tls.private_key;
  std::error_code error;
  if (const perms mode = status(key, error).permissions();
      !error && (mode & perms::others_read) != perms::none) {
    findings.push_back(
        {Grade::kWarning, "certificate", "Every user may read its key.", "Run: chmod o= " + key.string()});
  }
  return findings;
}

Findings check_ports(const Installation& installation) {
  const config::Listen& listen = installation.settings.listen;
  Findings findings{try_port(installation, "listen.port", listen.port)};
  if (listen.http_port) findings.push_back(try_port(installation, "listen.http_port", *listen.http_port));
  if (listen.status_port)
    findings.push_back(try_port(installation, "listen.status_port", *listen.status_port));
  return findings;
}

}  // namespace cli
