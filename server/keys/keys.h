#pragma once

#include "db/audit.h"
#include "db/key_files.h"
#include "db/users.h"
#include "hsm_driver/pool/pool.h"
#include "server/keys/key_load.h"
#include "server/status/counters.h"

namespace server {

/// What operators do to modules. A module is given by its name or serial number, which may be empty if
/// there is only one. Files may be whole e-mails. Each call checks the user's permission, writes what it
/// changes to the audit trail, and throws Refusal or what the module throws.
class Keys {
 public:
  Keys(hsm::Pool& pool, db::Database& database, Counters& counters)
      : pool_(pool), files_(database), audit_(database), counters_(counters) {}

  // kmcs.cpp
  base::Task<std::vector<db::TrustedKmc>> kmcs(const db::User& user);
  base::Task<db::TrustedKmc> trust(const db::User& user, const std::string& file);
  base::Task<> distrust(const db::User& user, const std::string& kmc);
  /// The VKLOAD.REQ record. The KMC's name may be empty if only one is trusted.
  base::Task<std::string> request(const db::User& user, const std::string& module, const std::string& kmc);

  // key_files.cpp
  base::Task<KeyLoadReport> preview_load(const db::User& user, const std::string& file);
  /// Goes to the module that the file is for. Refuses to delete keys that the file lacks, unless told to.
  base::Task<KeyLoadReport> load(const db::User& user, const std::string& file, bool may_drop_keys);
  /// Takes up each load that was cut short, if its module is back.
  base::Task<> resume_loads();

  // keys.cpp
  base::Task<hsm::ModuleView> list(const db::User& user, const std::string& module);
  /// The newest first. A legacy module keeps no log.
  base::Task<std::vector<hsm::LogEntry>> read_log(const db::User& user, const std::string& module, int most);
  base::Task<> delete_key(const db::User& user, const std::string& module, sts::KeyId key);
  base::Task<> delete_slot(const db::User& user, const std::string& module, const std::string& slot);
  /// Waits for custodians at the module's key-entry device, and returns the check value. Without a check
  /// value to expect, the module makes a new DITK and shows them its components.
  base::Task<std::string> load_ditk(const db::User& user, const std::string& module, sts::Ea ea,
                                    int components, const std::string& check_value);

  // licences.cpp
  /// Goes to the module that the licence is for, and returns how that is afterwards.
  base::Task<hsm::ModuleView> load_licence(const db::User& user, const std::string& text);

 private:
  /// The module must be ready, and have the key management of STS600-8-6 if `must_agree_keys`.
  hsm::Member& ready(const std::string& module, bool must_agree_keys);
  /// The same for the module with this serial number, to which a file is addressed.
  hsm::Member& addressee(const std::string& module_id, std::string_view file_kind);
  base::Task<KeyLoadReport> plan_load(const sts::KeyLoadFile& file);
  base::Task<KeyLoadReport> run_load(hsm::Member& member, const sts::KeyLoadFile& file,
                                     const db::KeyLoad& load, bool may_drop_keys);
  base::Task<> offer_licence(const db::User& user, hsm::Member& member, const base::Bytes& licence);

  hsm::Pool& pool_;
  db::KeyFileStore files_;
  db::AuditStore audit_;
  Counters& counters_;
  int loads_under_way_ = 0;
};

/// "first (12345678)", as the audit trail names a module.
std::string subject_of(const hsm::Member& member);

}  // namespace server
