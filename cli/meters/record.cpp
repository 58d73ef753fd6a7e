#include <fmt/core.h>

#include "base/text.h"
#include "cli/keys/tables.h"
#include "cli/meters/commands.h"
#include "sts/meter.h"

namespace cli::meters {
namespace {

using base::Json;

struct RecordOptions {
  OneMeter meter;
  /// By the names of meterConfig's fields.
  std::map<std::string, std::optional<std::int64_t>> codes;
  std::map<std::string, std::optional<std::string>> switches;
  std::string reason;
  std::optional<std::string> token;
  std::optional<std::string> entry;
};

void print_warning(const Json& reply) {
  if (!reply["warning"].is_null())
    fmt::print(stderr, "Warning: {}\n", base::printable(reply["warning"].text()));
}

void print_record(const RecordOptions& options, const Json& record) {
  if (options.meter.client.json) return print_json(record);
  const Json& config = record["meterConfig"];
  const bool is_automatic = config["allowKrnUpdate"].is_true();
  std::vector<Row> rows{
      {"Meter", record["drn"].text()},
      {"Key", fmt::format("{}  KEN {}  TCT {}", key_in(config), config["ken"].text(), config["tct"].text())},
      {"Automatic key change", is_automatic ? "on" : "off"},
      {"Changed", record["changedAt"].text()}};
  if (record["isBlocked"].is_true()) rows.push_back({"Blocked", record["blockReason"].text()});
  for (const Json& change : record[record["keyHistory"].is_null() ? "keyChanges" : "keyHistory"].items())
    rows.push_back({change["isSetAside"].is_true() ? "Set aside" : "Key change", describe_change(change)});
  if (const Json& last = record["lastDisagreement"]; !last.is_null()) {
    rows.push_back({"Calls that disagree",
                    fmt::format("{}; the latest by {} at {}, with {}", record["disagreements"].text(),
                                last["user"].text(), last["at"].text(), key_in(last["named"]))});
  } else if (const std::string calls = record["disagreements"].text(); calls != "0") {
    rows.push_back({"Calls that disagree", calls + "; the latest with a key of another supply group"});
  }
  print_table(rows);
  print_warning(record);
}

void show_record(const RecordOptions& options) { print_record(options, options.meter.call("GET")); }

/// Null if it has none.
Json record_if_any(const OneMeter& meter) {
  try {
    return meter.call("GET");
  } catch (const ApiError& error) {
    if (error.code() != "EMeter.NotFound") throw;
    return {};
  }
}

void set_record(const RecordOptions& options) {
  OneMeter meter = options.meter;
  std::map<std::string, Json> fields{{"tct", 2}, {"ken", 255}};
  std::optional<sts::Meter> card;
  if (const std::string typed = base::without_grouping(meter.number);
      typed.size() > sts::MeterPan().digits().size() + 2) {
    card = sts::parse_meter_record(typed, base::utc_now());
    meter.number = card->pan.drn();
  }
  const Json held = record_if_any(meter);
  for (const auto& [name, value] : held["meterConfig"].members()) fields[name] = value;
  if (card) {
    const Json::Object on_card{{"sgc", card->key.sgc.value()}, {"krn", card->key.krn.value()},
                               {"ti", card->ti.value()},       {"ea", static_cast<int>(card->ea)},
                               {"tct", card->tct.value()},     {"doe", card->doe.digits()}};
    for (const auto& [name, value] : on_card) fields[name] = value;
  }
  for (const auto& [name, code] : options.codes) {
    if (code) fields[name] = *code;
    if (!fields.contains(name))
      throw std::runtime_error(
          fmt::format("A new record needs --{}, unless the meter is given as its IDRecord.", name));
  }
  for (const auto& [name, word] : options.switches) {
    if (word) fields[name] = *word == "on";
  }
  if (options.switches.at("allowKrnUpdate")) fields["allowKenUpdate"] = fields.at("allowKrnUpdate");
  Json config;
  for (const auto& [name, value] : fields) config.set(name, value);
  const Json revision = held.is_null() ? Json(0) : held["revision"];
  print_record(options, meter.call("PUT", "", Json().set("meterConfig", config).set("revision", revision)));
}

void block_record(const RecordOptions& options) {
  print_record(options, options.meter.call("PUT", "block", Json().set("reason", options.reason)));
}

void unblock_record(const RecordOptions& options) {
  print_record(options, options.meter.call("DELETE", "block"));
}

void delete_record(const RecordOptions& options) {
  const Json reply = options.meter.call("DELETE");
  if (options.meter.client.json) return print_json(reply);
  fmt::print("The record is deleted. The ledger keeps the meter's sales.\n");
  print_warning(reply);
}

void confirm_change(const RecordOptions& options) {
  const Json body = Json().set("tokenDec", options.token).set("id", options.entry);
  const Json reply = options.meter.call("POST", "confirm-key-change", body);
  if (options.meter.client.json) return print_json(reply);
  fmt::print("Meter {} has {} key change pending.\n", reply["drn"].text(),
             reply["isPending"].is_true() ? "a later" : "no");
  print_warning(reply);
}

RecordOptions& declare_record(Command command, void (*action)(const RecordOptions&)) {
  RecordOptions& options = command.runs(action);
  options.meter.declare(command);
  return options;
}

void declare_set(Command command) {
  RecordOptions& options = declare_record(command, set_record);
  command.option("--sgc", options.codes["sgc"], "Its supply group code");
  command.option("--krn", options.codes["krn"], "Its key revision number");
  command.option("--ti", options.codes["ti"], "Its tariff index");
  command.option("--ea", options.codes["ea"], "Its encryption algorithm, 7 or 11");
  command.option("--tct", options.codes["tct"], "Its token carrier type: 1 for a card, 2 for a keypad [2]");
  command.option("--ken", options.codes["ken"], "Its key expiry number [255]");
  command
      .option("--auto-key-change", options.switches["allowKrnUpdate"],
              "Move it to the latest key when it is sold to [on]")
      .one_of({"on", "off"});
  command
      .option("--three-tokens", options.switches["allow3Kct"],
              "The EA07 meter takes a third key change token [off]")
      .one_of({"on", "off"});
  command.footer(
      "The meter may be given as its 35-digit IDRecord. What is not given stays as it is.\n"
      "This issues no token: to change the key in the meter, use `stsvend issue key-change`.");
}

}  // namespace

void OneMeter::declare(Command command) {
  command.option("meter", "", number, "The meter's number").required();
  client.declare(command);
}

Json OneMeter::call(const std::string& method, const std::string& below, const Json& body) const {
  const std::string drn(sts::MeterPan::parse_leniently(base::without_grouping(number), "meter").drn());
  net::HttpRequest request{
      .method = method, .path = {"meters", drn}, .body = body.is_null() ? "" : body.dump()};
  if (!below.empty()) request.path.push_back(below);
  return call_api(client, request);
}

std::string key_in(const Json& config) {
  return fmt::format("{}  TI {}  EA {}", key_name(config), config["ti"].text(), config["ea"].text());
}

std::string describe_change(const Json& change) {
  const Json& to = change["newConfig"];
  return fmt::format("{}: from {}, at {}, to {:0>6}/{}  TI {}; entry {}", change["state"].text(),
                     change["isFromDitk"].is_true() ? "the factory's key" : key_in(change["from"]),
                     change["at"].text(), to["toSgc"].text(), to["toKrn"].text(), to["toTi"].text(),
                     change["id"].text());
}

void add_record_commands(Command meters) {
  declare_record(meters.subcommand("show", "A meter's record"), show_record);
  declare_set(meters.subcommand("set", "Add or correct a record"));

  Command command = meters.subcommand("block", "Refuse all tokens for a meter");
  command.option("--reason", declare_record(command, block_record).reason, "What callers are told")
      .required();
  declare_record(meters.subcommand("unblock", "Lift a block"), unblock_record);
  declare_record(meters.subcommand("delete", "Delete a record"), delete_record);

  command = meters.subcommand("confirm", "Note that a meter has taken its pending key change");
  RecordOptions& confirming = declare_record(command, confirm_change);
  const Argument entry = command.option("--entry", "ID", confirming.entry,
                                        "The key change that it took, or a sale whose slip it took");
  command.option("--token", "TOKEN", confirming.token, "Or any token of the set that it took")
      .excludes(entry);
  command.footer(
      "With neither, the roles operate and support confirm every change, and others those of their own "
      "latest slip.");
}

}  // namespace cli::meters
