#pragma once

#include "config/settings.h"
#include "db/key_files.h"
#include "db/ledger/excesses.h"
#include "db/ledger/readiness.h"
#include "db/meters/store.h"
#include "hsm_driver/pool/catalog.h"
#include "server/accounts/scope.h"
#include "server/status/status.h"

namespace server {

/// What an operator should know about a module before vends begin to fail. `is_any_ready` is about all of the
/// node's modules.
std::vector<Alert> module_alerts(const hsm::ModuleView& module, const hsm::KeyCatalog& catalog,
                                 const config::Alerts& thresholds, base::UtcSecond now, Scope scope = {},
                                 bool is_any_ready = false);

/// Alerts about the settings and certificates, which concern no one module.
std::vector<Alert> node_alerts(const config::Settings& settings, const std::vector<net::TlsTerm>& tls_terms,
                               const std::vector<db::TrustedKmc>& kmcs, base::UtcSecond now);

/// Alerts about the database as a vend needs it. `skew` is the node's clock less the database's.
std::vector<Alert> ledger_alerts(const std::optional<db::Trouble>& trouble,
                                 std::optional<std::chrono::microseconds> skew,
                                 const config::Settings& settings);

/// Alerts about callers that repeat their calls, or are often refused.
std::vector<Alert> caller_alerts(const db::Excesses& excesses, Scope scope);

/// Alerts about meters whose records or tokens need a look.
std::vector<Alert> meter_alerts(const db::MeterTroubles& troubles, Scope scope);

/// Returns "expires at <time>" or "expired at <time>", or nothing while the time is further off than
/// `notice`.
std::optional<std::string> expiry_notice(base::UtcSecond time, std::chrono::days notice, base::UtcSecond now);

}  // namespace server
