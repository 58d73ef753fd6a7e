#pragma once

#include "db/audit.h"
#include "db/key_files.h"
#include "db/users.h"
#include "hsm_driver/pool/key_work.h"
#include "server/approvals/gate.h"
#include "server/intent.h"
#include "server/keys/key_load.h"
#include "server/keys/key_memory.h"
#include "server/status/counters.h"

namespace server {

/// The key loads of a module that have begun and not ended.
struct OpenLoads {
  struct Request {
    std::string kmc;
    std::string stamp;
    std::optional<db::KeyRequest> kept;  ///< empty if it was made by an earlier release, or past this service
  };

  std::vector<Request> requests;  ///< those that await their answer
  std::vector<db::KeyLoad> unfinished;
};

/// What operators do to modules. A module is given by its name or serial number, which may be empty if
/// there is only one. Files may be whole e-mails. Each call keeps to the user's scope, records what it
/// is about to change, and throws Refusal or what the module throws. A call with a gate passes it while it
/// has the module to itself.
class Keys {
 public:
  Keys(hsm::Pool& pool, db::Database& database, Counters& counters, KeyMemory& memory)
      : pool_(pool), files_(database), audit_(database), counters_(counters), memory_(memory) {}

  // kmcs.cpp
  base::Task<std::vector<db::TrustedKmc>> kmcs() { return files_.kmcs(); }
  base::Task<db::TrustedKmc> trust(const db::User& user, const std::string& file, const Gate& gate);
  base::Task<> distrust(const db::User& user, const std::string& kmc);
  /// Returns the VKLOAD.REQ record. The KMC's name may be empty if only one is trusted. A request ends a load
  /// that is unfinished, and is refused if that would lose a key, unless `may_drop_keys`. Only such a loss is
  /// taken to the gate.
  base::Task<std::string> request(const db::User& user, const std::string& module, const std::string& kmc,
                                  bool may_drop_keys, const Gate& gate);

  // key_files.cpp. `chosen` is empty for all the file's keys.
  base::Task<KeyLoadReport> preview_load(const db::User& user, const std::string& file, const KeyIds& chosen);
  /// Loads the file into the module that it is for. `may_drop_keys` accepts the losses that preview_load()
  /// shows. If the module refuses another key that was in use, the load is left unfinished.
  base::Task<KeyLoadReport> load(const db::User& user, const std::string& file, const KeyIds& chosen,
                                 bool may_drop_keys, const Gate& gate);
  base::Task<OpenLoads> open_loads(const db::User& user, const std::string& module);
  /// Takes up each load that was cut short, if its module is back.
  base::Task<> resume_loads();

  // keys.cpp
  /// Returns what every node calls this module: its serial number, if that is known.
  std::string lasting_name(const std::string& module);
  base::Task<hsm::ModuleView> list(const db::User& user, const std::string& module);
  /// Reads the module's log, the newest first. A legacy module keeps no log.
  base::Task<std::vector<hsm::LogEntry>> read_log(const std::string& module, int most);
  base::Task<> delete_key(const db::User& user, const std::string& module, sts::KeyId key, const Gate& gate);
  base::Task<> delete_register(const db::User& user, const std::string& module, const std::string& slot,
                               int number, const Gate& gate);
  base::Task<> delete_slot(const db::User& user, const std::string& module, const std::string& slot,
                           const Gate& gate);
  /// Waits for custodians at the module's key-entry device, and returns the check value. Without a check
  /// value to expect, the module makes a new DITK and shows them its components.
  base::Task<std::string> load_ditk(const db::User& user, const std::string& module, sts::Ea ea,
                                    int components, const std::string& check_value, const Gate& gate);

  // licences.cpp
  /// Loads a licence into the module that it is for, and returns that module's state. Checks the user's role.
  base::Task<hsm::ModuleView> load_licence(const db::User& user, const std::string& text);

 private:
  /// Finds a module, which must be ready, and have the key management of STS600-8-6 if `must_agree_keys`.
  hsm::ModuleQueue& ready(const std::string& module, bool must_agree_keys);
  /// Finds the module with this serial number, to which a file is addressed. It must be ready.
  hsm::ModuleQueue& addressee(const std::string& module_id, std::string_view file_kind);
  base::Task<Intent> announce(const db::User& user, const std::string& change, const hsm::KeyWork& work,
                              const std::string& detail);
  base::Task<> erase(hsm::KeyWork& work, const db::User& user, int number, std::string what,
                     const Gate& gate);

  base::Task<KeyLoadPlan> plan_load(hsm::KeyWork& work, const sts::KeyLoadFile& file, const KeyIds& chosen);
  base::Task<KeyLoadReport> run_load(hsm::KeyWork& work, const sts::KeyLoadFile& file,
                                     const KeyLoadPlan& plan, db::KeyLoad load, bool may_lose_keys,
                                     const Gate& gate);
  base::Task<> resume_load(hsm::ModuleQueue& module, const db::KeyLoad& load);
  /// The supply groups whose keys in this node's modules came from this KMC.
  std::set<int> groups_supplied_by(const std::string& kmc) const;
  /// The groups that a change of trust in this KMC concerns. One that another user trusted, and that has
  /// given no key yet, may be for any group.
  db::SupplyGroups groups_relying_on(const db::TrustedKmc& kmc, const db::User& user) const;
  /// The keys in use that a request to this KMC would lose.
  base::Task<KeyIds> loss_by_request(hsm::KeyWork& work, const std::string& kmc);

  base::Task<hsm::ModuleView> offer_licence(const db::User& user, hsm::ModuleQueue& module,
                                            const base::Bytes& licence);

  hsm::Pool& pool_;
  db::KeyFileStore files_;
  db::AuditStore audit_;
  Counters& counters_;
  KeyMemory& memory_;
  std::size_t loads_under_way_ = 0;
};

/// Names a module for the audit trail, as in "first (12345678)".
std::string subject_of(const hsm::ModuleView& module);

}  // namespace server
