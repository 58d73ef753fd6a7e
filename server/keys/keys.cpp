#include "server/keys/keys.h"

#include "base/text.h"
#include "server/accounts/permissions.h"
#include "sts/refusal.h"

namespace server {

using sts::Fault;
using sts::Refusal;

base::Task<hsm::ModuleView> Keys::list(const db::User& user, const std::string& module) {
  require(user, Permission::kListKeys);
  hsm::Member& member = pool_.member(module);
  if (member.is_idle()) co_await member.read_limits();
  co_return member.view();
}

base::Task<std::vector<hsm::LogEntry>> Keys::read_log(const db::User& user, const std::string& module,
                                                      int most) {
  require(user, Permission::kListKeys);
  std::vector<hsm::LogEntry> entries;
  const hsm::Station::Management read = [&](hsm::SecurityModule& device, const hsm::ModuleView& /*view*/) {
    for (int position = 0; position < most; ++position) {
      std::optional<hsm::LogEntry> entry = device.read_log(position);
      if (!entry) break;
      entries.push_back(std::move(*entry));
    }
  };
  co_await ready(module, false).manage(read);
  co_return entries;
}

base::Task<> Keys::delete_key(const db::User& user, const std::string& module, sts::KeyId key) {
  require(user, Permission::kOperate);
  hsm::Member& member = ready(module, false);
  const hsm::Station::Management erase = [key](hsm::SecurityModule& device, const hsm::ModuleView& view) {
    if (!view.keys.contains(key))
      throw Refusal(Fault::kKeyNotFound, "Module {} has no key {}.", view.name, to_string(key));
    device.delete_key(view.keys.at(key).register_number);
  };
  co_await member.manage(erase);
  co_await audit_.add(user.name, "key deleted", subject_of(member), to_string(key));
}

base::Task<> Keys::delete_slot(const db::User& user, const std::string& module, const std::string& slot) {
  require(user, Permission::kOperate);
  hsm::Member& member = ready(module, true);
  std::size_t keys = 0;
  const hsm::Station::Management erase = [&](hsm::SecurityModule& device, const hsm::ModuleView& view) {
    if (view.slot(slot) == nullptr)
      throw Refusal(Fault::kKeyNotFound, "Module {} has no slot {}.", view.name, base::quote(slot));
    keys = view.slot(slot)->registers.size();
    device.key_agreement()->delete_slot(slot);
  };
  co_await member.manage(erase);
  co_await audit_.add(user.name, "slot deleted", subject_of(member), fmt::format("{}; keys: {}", slot, keys));
}

base::Task<std::string> Keys::load_ditk(const db::User& user, const std::string& module, sts::Ea ea,
                                        int components, const std::string& check_value) {
  require(user, Permission::kOperate);
  hsm::Member& member = ready(module, false);
  std::string loaded = base::to_upper(check_value);
  const hsm::Station::Management enter = [&](hsm::SecurityModule& device, const hsm::ModuleView& view) {
    if (view.identity->firmware != hsm::Firmware::kManufacturing) {
      throw Refusal(Fault::kDisabled, "Module {} has vending firmware; a DITK needs manufacturing firmware.",
                    view.name);
    }
    if (loaded.empty()) {
      loaded = device.manufacturing()->generate_ditk(ea, components);
    } else {
      device.manufacturing()->load_ditk(ea, components, loaded);
    }
  };
  co_await member.manage(enter);
  const std::string action = check_value.empty() ? "DITK generated" : "DITK loaded";
  co_await audit_.add(user.name, action, subject_of(member),
                      fmt::format("EA{:02}, check value {}", static_cast<int>(ea), loaded));
  co_return loaded;
}

hsm::Member& Keys::ready(const std::string& module, bool must_agree_keys) {
  hsm::Member& member = pool_.member(module);
  const hsm::ModuleView& view = member.view();
  if (!view.is_present() || !view.identity) {
    throw Refusal(Fault::kModule, "Module {} is {}: {}", view.name, to_string(view.health), view.trouble);
  }
  if (must_agree_keys && !view.agrees_keys) {
    throw Refusal(Fault::kDisabled,
                  "Module {} has the legacy STS04A API. Load its keys with `stsvend module`.", view.name);
  }
  return member;
}

hsm::Member& Keys::addressee(const std::string& module_id, std::string_view file_kind) {
  std::vector<std::string> others;
  for (const hsm::Member& member : pool_.members()) {
    const hsm::ModuleView& view = member.view();
    if (view.identity && view.identity->module_id == module_id) return ready(view.name, false);
    others.push_back(view.identity ? subject_of(member) : view.name + " (not answering)");
  }
  throw Refusal(Fault::kModule, "This {} is for another module, {}. This node has {}. Nothing was changed.",
                file_kind, base::printable(module_id), base::join(others, ", "));
}

std::string subject_of(const hsm::Member& member) {
  return fmt::format("{} ({})", member.view().name, member.view().identity->module_id);
}

}  // namespace server
