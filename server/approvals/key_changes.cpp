#include "server/approvals/key_changes.h"

#include "base/text.h"
#include "server/keys/key_json.h"
#include "server/keys/keys.h"
#include "sts/keyfile/record.h"

namespace server {
namespace {

using base::Json;

std::string text_in(const Change& change, std::string_view name) { return change.arguments[name].text(); }

int number_in(const Change& change, std::string_view name) {
  return static_cast<int>(*change.arguments[name].as<std::int64_t>());
}

/// A request must wait on for a module that is another node's, or that has been away since this one started.
void require_module_here(Keys& keys, const Change& change) {
  if (!change.gate.is_approved || change.arguments["module"].is_null()) return;
  try {
    keys.lasting_name(text_in(change, "module"));
  } catch (const sts::Refusal&) {
    throw sts::Refusal(sts::Fault::kModule,
                       "This node does not have module {} now. Approve it on the node that has.",
                       base::printable(text_in(change, "module")));
  }
}

base::Task<Json> make_trust(Keys& keys, const Change& change) {
  const db::TrustedKmc kmc = co_await keys.trust(change.requester, text_in(change, "file"), change.gate);
  co_return kmc_to_json(kmc);
}

base::Task<Json> make_key_request(Keys& keys, const Change& change) {
  const std::string record =
      co_await keys.request(change.requester, text_in(change, "module"), text_in(change, "kmc"),
                            change.arguments["dropKeys"].is_true(), change.gate);
  co_return Json().set("record", record).set("email", sts::to_email_form(record));
}

base::Task<Json> make_load(Keys& keys, const Change& change) {
  KeyIds chosen;
  for (const Json& key : change.arguments["keys"].items()) chosen.insert(sts::parse_key_id(key.text()));
  const KeyLoadReport report = co_await keys.load(change.requester, text_in(change, "file"), chosen,
                                                  change.arguments["dropKeys"].is_true(), change.gate);
  co_return load_to_json(report, false);
}

base::Task<Json> make_key_deletion(Keys& keys, const Change& change) {
  const sts::KeyId key = sts::parse_key_id(text_in(change, "key"));
  co_await keys.delete_key(change.requester, text_in(change, "module"), key, change.gate);
  co_return Json::Object();
}

base::Task<Json> make_register_deletion(Keys& keys, const Change& change) {
  co_await keys.delete_register(change.requester, text_in(change, "module"), text_in(change, "slot"),
                                number_in(change, "register"), change.gate);
  co_return Json::Object();
}

base::Task<Json> make_slot_deletion(Keys& keys, const Change& change) {
  co_await keys.delete_slot(change.requester, text_in(change, "module"), text_in(change, "slot"),
                            change.gate);
  co_return Json::Object();
}

base::Task<Json> make_ditk(Keys& keys, const Change& change) {
  const std::string check_value = co_await keys.load_ditk(
      change.requester, text_in(change, "module"), sts::to_ea(number_in(change, "ea")),
      number_in(change, "components"), text_in(change, "checkValue"), change.gate);
  co_return Json().set("checkValue", check_value);
}

}  // namespace

std::vector<ChangeKind> key_change_kinds(Keys& keys) {
  const auto kind = [&](const char* name, auto make) {
    return ChangeKind{name, Permission::kOperate, [&keys, make](const Change& change) {
                        require_module_here(keys, change);
                        return make(keys, change);
                      }};
  };
  return {kind("trust-kmc", make_trust),
          kind("request-keys", make_key_request),
          kind("load-keys", make_load),
          kind("delete-key", make_key_deletion),
          kind("delete-register", make_register_deletion),
          kind("delete-slot", make_slot_deletion),
          kind("load-ditk", make_ditk)};
}

}  // namespace server
