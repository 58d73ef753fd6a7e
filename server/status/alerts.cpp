#include "server/status/alerts.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "server/status/tls_problems.h"

namespace server {
namespace {

constexpr std::size_t kMostMetersNamed = 3;

using enum Alert::Severity;

class AlertList {
 public:
  void add(std::string_view code, Alert::Severity severity, const std::string& problem, std::string action) {
    std::string sentence = base::printable(base::trim(problem));
    if (!sentence.ends_with('.')) sentence += '.';
    alerts_.push_back({code, severity, std::move(sentence), std::move(action)});
  }

  /// Adds what will stop the sales that need this module or key, or has.
  void add_threat(std::string_view code, bool has_struck, const std::string& problem,
                  const std::string& action) {
    add(code, has_struck ? kCritical : kWarning, problem,
        (has_struck ? "Sales that need it have stopped. " : "") + action);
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
  constexpr const char* kRenewal = "Ask its KMC for a new key load file.";
  const std::string name = to_string(key.id);
  const auto notice = expiry_notice(expiry_of(key), thresholds.expiry, now);
  // Some test keys expired long ago, so that expiry can be tested.
  const bool is_expired_test_key = is_test_key(key) && key.last_minute() < now;
  if (notice && !is_expired_test_key && !is_superseded(key, module, now)) {
    alerts.add_threat("EAlert.KeyExpiry", expiry_of(key) < now, fmt::format("Key {} {}.", name, *notice),
                      kRenewal);
  }
  if (key.units_left && *key.units_left <= thresholds.units_left) {
    alerts.add_threat("EAlert.KeyLimit", *key.units_left <= 0,
                      fmt::format("Key {} may issue {} more units.", name, *key.units_left), kRenewal);
  }
  if (key.currency_left && *key.currency_left <= static_cast<float>(thresholds.currency_left)) {
    alerts.add_threat("EAlert.KeyLimit", *key.currency_left <= 0,
                      fmt::format("Key {} may issue {:.2f} more in currency.", name, *key.currency_left),
                      kRenewal);
  }
}

void check_keys(AlertList& alerts, const hsm::ModuleView& module, const hsm::KeyCatalog& catalog,
                const config::Alerts& thresholds, base::UtcSecond now, Scope scope) {
  if (module.keys.empty() && module.knows_all_keys())
    alerts.add_threat("EAlert.NoKeys", true, "The module holds no vending keys.", "Load a key load file.");
  int test_keys = 0;
  for (const auto& [id, key] : module.keys) {
    if (!scope.covers(id.sgc)) continue;
    check_key(alerts, key.attributes, module, thresholds, now);
    if (is_test_key(key.attributes)) ++test_keys;
    if (catalog.conflicts.contains(id)) {
      alerts.add_threat(
          "EAlert.KeyConflict", true,
          fmt::format("Key {} is not used, because {}.", to_string(id), catalog.conflicts.at(id)),
          "Load it anew.");
    }
  }
  if (test_keys > 0) {
    alerts.add("EAlert.TestKeys", kNotice,
               fmt::format("The module holds published test keys ({}), with which anyone can make tokens.",
                           test_keys),
               "Put no real meter on one.");
  }
}

void check_slots(AlertList& alerts, const hsm::ModuleView& module, Scope scope) {
  for (const hsm::KeySlot& slot : module.slots) {
    if (!module.is_unfinished(slot) || module.slot_in_load == slot.name) continue;
    alerts.add_threat("EAlert.KeyLoadUnfinished", true,
                      fmt::format("The keys from {} cannot be used until their load finishes.", slot.name),
                      "Load the file again.");
  }
  for (const hsm::SetAsideRegister& flawed : module.set_aside) {
    if (flawed.key && !scope.covers(flawed.key->sgc)) continue;
    alerts.add(
        "EAlert.RegisterSetAside", kWarning,
        fmt::format("The module sells without {}, which is set aside. {}", flawed.name(), flawed.reason),
        "Load that key anew, or delete the register.");
  }
  for (const auto& [slot, reason] : module.set_aside_slots) {
    alerts.add(
        "EAlert.RegisterSetAside", kWarning,
        fmt::format("The registers of slot {} cannot be listed, so some may go unused: {}.", slot, reason),
        "Load its keys anew, or delete the slot.");
  }
}

void check_licence(AlertList& alerts, const hsm::Licence& licence, const config::Alerts& thresholds,
                   base::UtcSecond now) {
  if (licence.transactions_left <= thresholds.transactions_left) {
    alerts.add_threat("EAlert.TransactionsLow", licence.transactions_left <= 0,
                      fmt::format("The module has {} transactions left.", licence.transactions_left),
                      "Load a licence.");
  }
  if (const auto notice =
          licence.expires ? expiry_notice(*licence.expires, thresholds.expiry, now) : std::nullopt) {
    alerts.add_threat("EAlert.LicenceExpiry", *licence.expires < now,
                      fmt::format("The module's licence {}.", *notice), "Load a new one.");
  }
}

/// Says what it costs that a module is not ready, and what to do.
void check_absence(AlertList& alerts, const hsm::ModuleView& module, bool is_another_ready) {
  const bool is_faulty = module.health == hsm::Health::kFaulty;
  const std::string cost = is_another_ready ? "Other modules sell meanwhile, under the keys that they hold."
                                            : "Sales have stopped, since no module is ready.";
  std::string mend = "Check its power, its cable and its link. It is taken back as soon as it answers.";
  if (is_faulty) mend = "Read its log, and ask its maker if the fault lasts.";
  if (module.health == hsm::Health::kJoining) mend = "Wait while its keys are read.";
  alerts.add(is_faulty ? "EAlert.ModuleFaulty" : "EAlert.ModuleAbsent",
             is_another_ready ? kWarning : kCritical,
             fmt::format("Module {} on {} is {}: {}", module.name, module.link, to_string(module.health),
                         module.trouble),
             cost + ' ' + mend);
}

}  // namespace

std::vector<Alert> module_alerts(const hsm::ModuleView& module, const hsm::KeyCatalog& catalog,
                                 const config::Alerts& thresholds, base::UtcSecond now, Scope scope,
                                 bool is_any_ready) {
  AlertList alerts;
  if (module.health != hsm::Health::kReady) {
    check_absence(alerts, module, is_any_ready);
    return alerts.take();
  }
  const std::chrono::seconds ahead = module.time_at(now) - now;
  if (std::chrono::abs(ahead) >= thresholds.clock_drift) {
    alerts.add_threat(
        "EAlert.ClockDrift", std::chrono::abs(ahead) >= std::chrono::days(7),
        fmt::format("The module's clock is {} seconds {} the server's. At 7 days it stops vending.",
                    std::abs(ahead.count()), ahead.count() > 0 ? "ahead of" : "behind"),
        "Have the clock that is wrong set.");
  }
  if (module.licence) check_licence(alerts, *module.licence, thresholds, now + ahead);
  check_keys(alerts, module, catalog, thresholds, now + ahead, scope);
  check_slots(alerts, module, scope);
  if (module.identity->sample_sta_tables) {
    alerts.add(
        "EAlert.SampleStaTables", kNotice,
        "The emulator uses the standard's sample STA tables, so real meters will reject its EA07 tokens.",
        "Give it a file of licensed tables. EA11 is not affected.");
  }
  return alerts.take();
}

std::vector<Alert> node_alerts(const config::Settings& settings, const std::vector<net::TlsTerm>& tls_terms,
                               const std::vector<db::TrustedKmc>& kmcs, base::UtcSecond now) {
  AlertList alerts;
  if (settings.vending.compliance_test_mode) {
    alerts.add("EAlert.ComplianceMode", kNotice,
               "Compliance-test mode is on: ctsResetTidList can make a meter get a TID twice.",
               "Turn it off in production.");
  }
  for (const TlsProblem& problem : tls_problems(tls_terms, settings.alerts.expiry, now))
    alerts.add("EAlert.CertificateExpiry", kWarning, problem.text, "Replace its files and send SIGHUP.");
  for (const db::TrustedKmc& kmc : kmcs) {
    if (const auto notice = expiry_notice(kmc.expires, settings.alerts.expiry, now)) {
      alerts.add("EAlert.CertificateExpiry", kWarning,
                 fmt::format("The public key of KMC {} {}.", kmc.name, *notice), "Trust its new one.");
    }
  }
  return alerts.take();
}

std::vector<Alert> ledger_alerts(const std::optional<db::Trouble>& trouble,
                                 std::optional<std::chrono::microseconds> skew,
                                 const config::Settings& settings) {
  AlertList alerts;
  if (trouble) {
    alerts.add(
        "EAlert.CannotSell", kCritical,
        fmt::format("This node cannot sell, because {}. {}", trouble->cause, trouble->detail),
        "Sales have stopped here, and resume by themselves once that is mended. `stsvend check` says more.");
  }
  if (skew && std::chrono::abs(*skew) >= std::min(settings.alerts.clock_skew, settings.limits.clock_skew)) {
    alerts.add("EAlert.ClockSkew", kWarning,
               fmt::format("The clocks differ: {}. Past {} s the node stops selling.",
                           db::describe_skew(*skew), settings.limits.clock_skew.count()),
               "Set the clock that is wrong.");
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
    alerts.add("EAlert.TidsAhead", kWarning,
               fmt::format("TIDs have run far ahead for meter {}{}.", base::join(meters, ", and "),
                           others > 0 ? fmt::format(", and for {} more", others) : ""),
               "Search the ledger for a client that repeats its calls, or whose clock is wrong.");
  }
  if (excesses.unkept_refusals > 0) {
    alerts.add(
        "EAlert.ManyRefusals", kWarning,
        fmt::format(
            "A user is refused so often that {} recent refusals were counted, and not kept in the ledger.",
            excesses.unkept_refusals),
        "The log names the user. Mend its client, or disable it.");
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
        "EAlert.TokenNeverSold", kCritical,
        fmt::format(
            "In the past week the help desk was shown a valid token that is not in the ledger. Someone "
            "else may be using the vending key. The latest meters: {}.",
            latest),
        "Find out who sold it. If nobody may have, ask the KMC for a new key.");
  }
  if (const std::string latest = numbers(troubles.disagreeing); !latest.empty()) {
    alerts.add(
        "EAlert.MeterConfigDiffers", kWarning,
        fmt::format(
            "In the past day a caller named another key than a meter's record has. The latest meters: {}.",
            latest),
        "Correct whichever is wrong.");
  }
  return alerts.take();
}

std::optional<std::string> expiry_notice(base::UtcSecond time, std::chrono::days notice,
                                         base::UtcSecond now) {
  if (time > now + notice) return std::nullopt;
  return (time < now ? "expired at " : "expires at ") + base::to_iso(time);
}

}  // namespace server
