#include <fmt/core.h>

#include "base/text.h"
#include "cli/approvals/requests.h"
#include "cli/client/http_client.h"
#include "cli/keys/tables.h"
#include "cli/print.h"
#include "cli/subcommands.h"
#include "cli/terminal.h"
#include "documents/mail/search.h"

namespace cli {
namespace {

using base::Json;

struct KeyOptions {
  ClientOptions client;
  std::string module;
  std::string name;
  std::filesystem::path file;
  std::vector<std::string> keys;
  std::optional<int> register_number;
  bool is_email = false;
  bool is_again = false;
  bool is_dry_run = false;
  bool yes = false;
  int ea = 11;
  int components = 2;
  std::string check_value;
  bool generate = false;
};

std::vector<std::string> module_names(HttpClient& api, const KeyOptions& options) {
  if (!options.module.empty()) return {options.module};
  std::vector<std::string> names;
  const Json status = api.call({"GET", {"status"}});
  for (const Json& module : status["modules"].items()) names.push_back(module["name"].text());
  return names;
}

std::string one_module(HttpClient& api, const KeyOptions& options) {
  const std::vector<std::string> names = module_names(api, options);
  if (names.size() == 1) return names.front();
  throw std::runtime_error(
      base::printable("Say which module with --module: " + base::join(names, ", ") + '.'));
}

void report(const KeyOptions& options, const Json& result, const std::string& words) {
  if (print_if_waiting(result, options.client.json)) return;
  options.client.json ? print_json(result) : print_line("{}", words);
}

void list_keys(const KeyOptions& options) {
  HttpClient api(options.client.settings());
  const Json modules = Json::of(module_names(api, options), [&](const std::string& name) {
    return api.call({"GET", {"modules", name, "keys"}});
  });
  if (options.client.json) return print_json(modules);
  for (const Json& module : modules.items()) print_held(module);
}

void trust_kmc(const KeyOptions& options) {
  const std::string file = base::read_file(options.file, documents::kLargestMailBytes);
  const Json kmc = call_api(options.client, {.method = "POST", .path = {"kmcs"}, .body = file});
  report(options, kmc,
         fmt::format("Trusted {} until {}. Check with it that its fingerprint is {}.", kmc["name"].text(),
                     kmc["expires"].text().substr(0, 10), kmc["fingerprint"].text()));
}

void distrust_kmc(const KeyOptions& options) {
  report(options, call_api(options.client, {"DELETE", {"kmcs", options.name}}),
         fmt::format("{} is no longer trusted. Keys that came from it stay loaded.", options.name));
}

void list_kmcs(const KeyOptions& options) {
  const Json kmcs = call_api(options.client, {"GET", {"kmcs"}})["kmcs"];
  options.client.json ? print_json(kmcs) : print_kmcs(kmcs);
}

/// Finds the request that awaits its answer. A new one would make that answer useless.
Json waiting_request(HttpClient& api, const KeyOptions& options) {
  Json::Array open =
      api.call({"GET", {"modules", one_module(api, options), "key-loads"}})["requests"].items();
  if (!options.name.empty())
    std::erase_if(open, [&](const Json& each) { return each["kmc"].text() != options.name; });
  if (open.size() > 1)
    throw std::runtime_error("Requests to several KMCs await their answers. Name one with --kmc.");
  if (open.empty()) throw std::runtime_error("No request awaits its answer.");
  if (open.front()["record"].is_null())
    throw std::runtime_error("A request awaits its answer, but its text was not kept.");
  return open.front();
}

void request(const KeyOptions& options) {
  HttpClient api(options.client.settings());
  Json wanted = Json().set("kmc", options.name);
  if (options.yes) wanted.set("dropKeys", true);
  const Json made = options.is_again
                        ? waiting_request(api, options)
                        : api.call(post({"modules", one_module(api, options), "key-requests"}, wanted));
  if (!made["approval"].is_null() && !options.client.json)
    return fmt::print(stderr, "{}", describe_waiting(made));  // the output is often saved as the request
  options.client.json ? print_json(made)
                      : fmt::print("{}\n", base::trim(made[options.is_email ? "email" : "record"].text()));
}

void load_keys(const KeyOptions& options) {
  HttpClient api(options.client.settings());
  const std::string file = base::read_file(options.file, documents::kLargestMailBytes);
  const auto call = [&](const char* flag, bool value) {
    net::HttpRequest request{.method = "POST", .path = {"key-loads"}, .body = file};
    request.query[flag] = value ? "true" : "false";
    if (!options.keys.empty()) request.query["keys"] = base::join(options.keys, ",");
    return api.call(request);
  };
  const auto show = [&](const Json& load) { options.client.json ? print_json(load) : print_load(load); };
  const auto has = [](const Json& load, const char* list) { return !load[list].items().empty(); };

  const Json plan = call("dryRun", true);
  if (options.is_dry_run) return show(plan);
  const bool loses_keys = has(plan, "dropped") || has(plan, "droppedRegisters") || has(plan, "failures");
  if (loses_keys && !options.yes) {
    show(plan);
    if (!confirm("Load the file, and do without those keys?")) throw Exit{1};
  }
  Json done = call("dropKeys", loses_keys || (options.yes && has(plan, "missing")));
  if (print_if_waiting(done, options.client.json)) return;
  if (!done["finished"].is_true() && !options.yes && can_ask()) {
    show(done);
    if (confirm("Finish the load without the missing keys?")) done = call("dropKeys", true);
  }
  if (print_if_waiting(done, options.client.json)) return;
  show(done);
  if (!options.client.json) print_load_ending(done);
  if (has(done, "failures")) throw Exit{1};
}

void erase(const KeyOptions& options, net::HttpRequest request, const std::string& what) {
  HttpClient api(options.client.settings());
  const std::string module = one_module(api, options);
  const std::string subject = base::printable(fmt::format("{} from {}", what, module));
  if (!options.yes && !confirm(fmt::format("Delete {}? Only a new key load file brings keys back.", subject)))
    throw Exit{1};
  request.method = "DELETE";
  request.path.insert(request.path.begin(), {"modules", module});
  report(options, api.call(request), "Deleted " + subject + '.');
}

void delete_register(const KeyOptions& options) {
  HttpClient api(options.client.settings());
  const std::string number = std::to_string(*options.register_number);
  const Json held = api.call({"GET", {"modules", one_module(api, options), "keys"}});
  for (const char* list : {"setAside", "keys"}) {
    for (const Json& entry : held[list].items()) {
      if (entry["register"].text() != number) continue;
      return erase(options, {.path = {"slots", entry["slot"].text()}, .query = {{"register", number}}},
                   "register " + register_name(entry));
    }
  }
  throw std::runtime_error(fmt::format("The module lists nothing in register {}.", number));
}

void delete_key(const KeyOptions& options) {
  if (options.register_number) return delete_register(options);
  const std::vector<std::string_view> parts = base::split(options.name, '/');
  if (parts.size() != 2)
    throw std::runtime_error("Give the key as SGC/KRN, such as 123456/1, or its register with --register.");
  erase(options, {.path = {"keys", std::string(parts[0]), std::string(parts[1])}}, "key " + options.name);
}

void delete_slot(const KeyOptions& options) {
  erase(options, {.path = {"slots", options.name}}, "all the keys of " + options.name);
}

void load_ditk(const KeyOptions& options) {
  if (options.check_value.empty() && !options.generate)
    throw std::runtime_error("Give --check-value, or --generate.");
  HttpClient api(options.client.settings());
  const std::string module = one_module(api, options);
  if (!api.call({"GET", {"sessions", "current"}})["needsApprovals"].is_true())
    fmt::print(stderr, "Waiting for the custodians at the module's key-entry device.\n");
  const Json wanted = Json::Object{{"ea", options.ea},
                                   {"components", options.components},
                                   {"checkValue", options.check_value},
                                   {"generate", options.generate}};
  const Json ditk = api.call(post({"modules", module, "ditk"}, wanted));
  report(options, ditk,
         fmt::format("{} holds the DITK with check value {}.", module, ditk["checkValue"].text()));
}

}  // namespace

void add_keys(Command program) {
  Command keys = program.subcommand("keys", "Load and list the keys of a running server's modules");
  Command command = keys;
  const auto declare = [&](const char* name, const char* summary, void (*action)(const KeyOptions&),
                           bool takes_module) {
    command = keys.subcommand(name, summary);
    KeyOptions& options = command.runs(action);
    if (takes_module)
      command.option("--module", options.module, "Its name or serial number, if there are several");
    options.client.declare(command);
    return &options;
  };

  declare("list", "Show keys, with their expiry and what is left of their limits", list_keys, true);
  declare("kmcs", "Show the key management centres that are trusted", list_kmcs, false);

  KeyOptions* options = declare("trust", "Trust a key management centre's public key", trust_kmc, false);
  command.option("file", "", options->file, "The key, or an e-mail that holds it").required();

  options = declare("distrust", "Stop trusting a key management centre", distrust_kmc, false);
  command.option("kmc", "", options->name, "Its name").required();

  options = declare("request", "Print a load request to send to a key management centre", request, true);
  command.option("--kmc", options->name, "Its name, if several are trusted");
  command.flag("--email", options->is_email, "In short lines between guards, not on one line");
  command.flag("--again", options->is_again, "Print the request that awaits its answer, and make no new one");
  command.flag("--yes", options->yes, "Even if that finishes an unfinished load without some keys");

  options = declare("load", "Load a key load file into the module that it is for", load_keys, false);
  command.option("file", "", options->file, "The file, or an e-mail that holds it").required();
  command.flag("--dry-run", options->is_dry_run, "Check the file and show what it would do");
  command.option("--key", "SGC/KRN", options->keys, "Load only this key; may be repeated");
  command.flag("--yes", options->yes, "Accept the loss of keys that a dry run shows");

  options = declare("delete", "Delete one key", delete_key, true);
  const Argument key = command.option("key", "", options->name, "As SGC/KRN");
  command.option("--register", options->register_number, "Or by its register, such as one that is set aside")
      .between(1, INT32_MAX)
      .excludes(key);
  command.flag("--yes", options->yes, "Do not ask");

  options = declare("delete-slot", "Delete all the keys of one key management centre", delete_slot, true);
  command.option("slot", "", options->name, "The centre's name").required();
  command.flag("--yes", options->yes, "Do not ask");

  options = declare("ditk", "Have custodians enter a DITK into manufacturing firmware", load_ditk, true);
  command.option("--ea", options->ea, "The algorithm that it is for, 7 or 11");
  command.option("--components", options->components, "How many custodians").between(2, 3);
  const Argument known =
      command.option("--check-value", options->check_value, "Of the whole key, in six hex digits");
  command.flag("--generate", options->generate, "Or make a new key, and show the custodians its components")
      .excludes(known);
}

}  // namespace cli
