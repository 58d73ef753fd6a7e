#include "server/status/alerts.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "server/status/tls_problems.h"

namespace server {
namespace {

constexpr std::size_t kMostMetersNamed = 3;

class AlertList {
 public:
  template <class... Args>
  void add(std::string_view code, fmt::format_string<Args...> message, Args&&... args) {
    alerts_.push_back({code, base::printable(fmt::format(message, std::forward<Args>(args)...))});
  }

  std::vector<Alert> take() { return std::move(alerts_); }

 private:
  std::vector<Alert> alerts_;
};

/// A key past its KEN is kept on purpose, to move its meters to the next one.
bool is_superseded(const sts::KeyAttributes& key, const hsm::ModuleView& module, base::UtcSecond now) {
  const auto takes_over = [&](const auto& other) {
    return other.first.sgc == key.id.sgc && expiry_of(other.second.attributes) > now;
  };
  return key.last_minute() < now && key.issued_until.value_or(now) >= now &&
         std::ranges::any_of(module.keys, takes_over);
}

void check_key(AlertList& alerts, const sts::KeyAttributes& key, const hsm::ModuleView& module,
               const config::Alerts& thresholds, base::UtcSecond now) {
  const std::string name = to_string(key.id);
  const auto notice = expiry_notice(expiry_of(key), thresholds.expiry, now);
  // Some test keys expired long ago, so that expiry can be tested.
  const bool is_expired_test_key = is_test_key(key) && key.last_minute() < now;
  if (notice && !is_expired_test_key && !is_superseded(key, module, now)) {
    alerts.add("EAlert.KeyExpiry", "Key {} {}. Ask its KMC for a new key load file.", name, *notice);
  }
  if (key.units_left && *key.units_left <= thresholds.units_left) {
    alerts.add("EAlert.KeyLimit", "Key {} may issue {} more units. Ask its KMC for a new key load file.",
               name, *key.units_left);
  }
  if (key.currency_left && *key.currency_left <= static_cast<float>(thresholds.currency_left)) {
    alerts.add("EAlert.KeyLimit",
               "Key {} may issue {:.2f} more in currency. Ask its KMC for a new key load file.", name,
               *key.currency_left);
  }
}

void check_keys(AlertList& alerts, const hsm::ModuleView& module, const hsm::KeyCatalog& catalog,
                const config::Alerts& thresholds, base::UtcSecond now, Scope scope) {
  if (module.keys.empty() && module.knows_all_keys())
    alerts.add("EAlert.NoKeys", "The module holds no vending keys. Load a key load file.");
  int test_keys = 0;
  for (const auto& [id, key] : module.keys) {
    if (!scope.covers(id.sgc)) continue;
    check_key(alerts, key.attributes, module, thresholds, now);
    if (is_test_key(key.attributes)) ++test_keys;
    if (catalog.conflicts.contains(id)) {
      alerts.add("EAlert.KeyConflict", "Key {} is not used, because {}. Load it anew.", to_string(id),
                 catalog.conflicts.at(id));
    }
  }
  if (test_keys > 0) {
    alerts.add("EAlert.TestKeys",
               "The module holds published test keys ({}), with which anyone can make tokens.", test_keys);
  }
  for (const hsm::KeySlot& slot : module.slots) {
    if (!module.is_unfinished(slot) || module.slot_in_load == slot.name) continue;
    alerts.add("EAlert.KeyLoadUnfinished",
               "The keys from {} cannot be used until their load finishes. Load the file again.", slot.name);
  }
  for (const hsm::SetAsideRegister& flawed : module.set_aside) {
    if (flawed.key && !scope.covers(flawed.key->sgc)) continue;
    alerts.add(
        "EAlert.RegisterSetAside",
        "The module sells without {}, which is set aside. {} Load that key anew, or delete the register.",
        flawed.name(), flawed.reason);
  }
  for (const auto& [slot, reason] : module.set_aside_slots) {
    alerts.add("EAlert.RegisterSetAside",
               "The registers of slot {} cannot be listed, so some may go unused: {}.", slot, reason);
  }
}

}  // namespace

std::vector<Alert> module_alerts(const hsm::ModuleView& module, const hsm::KeyCatalog& catalog,
                                 const config::Alerts& thresholds, base::UtcSecond now, Scope scope) {
  AlertList alerts;
  if (module.health != hsm::Health::kReady) {
    alerts.add(module.health == hsm::Health::kFaulty ? "EAlert.ModuleFaulty" : "EAlert.ModuleAbsent",
               "Module {} on {} is {}: {}", module.name, module.link, to_string(module.health),
               module.trouble);
    return alerts.take();
  }
  const std::chrono::seconds ahead = module.time_at(now) - now;
  if (std::chrono::abs(ahead) >= thresholds.clock_drift) {
    alerts.add("EAlert.ClockDrift",
               "The module's clock is {} seconds {} the server's. At 7 days it stops vending.",
               std::abs(ahead.count()), ahead.count() > 0 ? "ahead of" : "behind");
  }
  if (const auto& licence = module.licence) {
    if (licence->transactions_left <= thresholds.transactions_left) {
      alerts.add("EAlert.TransactionsLow", "The module has {} transactions left. Load a licence.",
                 licence->transactions_left);
    }
    const auto notice =
        licence->expires ? expiry_notice(*licence->expires, thresholds.expiry, now + ahead) : std::nullopt;
    if (notice) alerts.add("EAlert.LicenceExpiry", "The module's licence {}. Load a new one.", *notice);
  }
  check_keys(alerts, module, catalog, thresholds, now + ahead, scope);
  if (module.identity->sample_sta_tables) {
    alerts.add("EAlert.SampleStaTables",
               "The emulator uses the standard's sample STA tables, so real meters will "
               "reject its EA07 tokens. Give it a file of licensed tables. EA11 is not affected.");
  }
  return alerts.take();
}

std::vector<Alert> node_alerts(const config::Settings& settings, const std::vector<net::TlsTerm>& tls_terms,
                               const std::vector<db::TrustedKmc>& kmcs, base::UtcSecond now) {
  AlertList alerts;
  if (settings.vending.compliance_test_mode) {
    alerts.add("EAlert.ComplianceMode",
               "Compliance-test mode is on: ctsResetTidList can make a meter get a TID twice. "
               "Turn it off in production.");
  }
  for (const TlsProblem& problem : tls_problems(tls_terms, settings.alerts.expiry, now))
    alerts.add("EAlert.CertificateExpiry", "{} Replace its files and send SIGHUP.", problem.text);
  for (const db::TrustedKmc& kmc : kmcs) {
    if (const auto notice = expiry_notice(kmc.expires, settings.alerts.expiry, now)) {
      alerts.add("EAlert.CertificateExpiry", "The public key of KMC {} {}. Trust its new one.", kmc.name,
                 *notice);
    }
  }
  return alerts.take();
}

std::vector<Alert> ledger_alerts(const std::optional<db::Trouble>& trouble,
                                 std::optional<std::chrono::microseconds> skew,
                                 const config::Settings& settings) {
  AlertList alerts;
  if (trouble)
    alerts.add("EAlert.CannotSell", "This node cannot sell, because {}. {}", trouble->cause, trouble->detail);
  if (skew && std::chrono::abs(*skew) >= std::min(settings.alerts.clock_skew, settings.limits.clock_skew)) {
    alerts.add("EAlert.ClockSkew", "Set the clock that is wrong: {}. Past {} s the node stops selling.",
               db::describe_skew(*skew), settings.limits.clock_skew.count());
  }
  return alerts.take();
}

std::vector<Alert> caller_alerts(const db::Excesses& excesses, Scope scope) {
  AlertList alerts;
  std::vector<std::string> meters;
  for (const auto& [pan, minute, groups] : excesses.furthest_meters) {
    if (scope.covers(groups) && meters.size() < kMostMetersNamed)
      meters.push_back(fmt::format("{} to {}", pan.drn(), base::to_iso(minute)));
  }
  const std::int64_t others = scope.is_limited() ? 0 : excesses.meters_ahead - std::ssize(meters);
  if (!meters.empty()) {
    alerts.add("EAlert.TidsAhead",
               "TIDs have run far ahead for meter {}{}. Search the ledger for a client that repeats its "
               "calls, or whose clock is wrong.",
               base::join(meters, ", and "), others > 0 ? fmt::format(", and for {} more", others) : "");
  }
  if (excesses.unkept_refusals > 0) {
    alerts.add("EAlert.ManyRefusals",
               "A user is refused so often that {} recent refusals were counted, and not kept in the ledger. "
               "The log names the user.",
               excesses.unkept_refusals);
  }
  return alerts.take();
}

std::vector<Alert> meter_alerts(const db::MeterTroubles& troubles, Scope scope) {
  const auto numbers = [&](const std::vector<db::MeterTroubles::Meter>& meters) {
    std::vector<std::string> drns;
    for (const auto& [pan, groups] : meters) {
      if (scope.covers(groups) && drns.size() < kMostMetersNamed) drns.emplace_back(pan.drn());
    }
    return base::join(drns, ", ");
  };
  AlertList alerts;
  if (const std::string latest = numbers(troubles.never_sold); !latest.empty()) {
    alerts.add(
        "EAlert.TokenNeverSold",
        "In the past week the help desk was shown a valid token that is not in the ledger. Someone else may "
        "be using the vending key. The latest meters: {}.",
        latest);
  }
  if (const std::string latest = numbers(troubles.disagreeing); !latest.empty()) {
    alerts.add(
        "EAlert.MeterConfigDiffers",
        "In the past day a caller named another key than a meter's record has. Correct whichever is wrong. "
        "The latest meters: {}.",
        latest);
  }
  return alerts.take();
}

std::optional<std::string> expiry_notice(base::UtcSecond time, std::chrono::days notice,
                                         base::UtcSecond now) {
  if (time > now + notice) return std::nullopt;
  return (time < now ? "expired at " : "expires at ") + base::to_iso(time);
}

}  // namespace server
