#pragma once

#include "hsm_driver/pool/module_view.h"
#include "sts/keyfile/key_files.h"

// Putting a key load file into a module (STS600-8-6 4.5.1).

namespace server {

/// What a file does, or did, to a module's keys.
struct KeyLoadReport {
  struct Failure {
    sts::KeyId key;
    std::string reason;
  };

  std::string module;
  std::string kmc;
  std::vector<sts::KeyAttributes> added;
  std::vector<sts::KeyAttributes> replaced;  ///< as the file has them
  std::vector<sts::KeyAttributes> dropped;   ///< held now, and not in the file
  std::vector<Failure> failures;
};

/// Why this module cannot take the file now. Empty if it can.
std::optional<std::string> why_not_loadable(const sts::KeyLoadFile& file, const hsm::ModuleView& module);

/// Throws Refusal if the module cannot take the file.
KeyLoadReport plan_key_load(const sts::KeyLoadFile& file, const hsm::ModuleView& module);

/// Blocks. Begins the load, or takes up one that was cut short. A key that the module refuses does not
/// stop the rest, since no key of that KMC can be used until the load has finished.
KeyLoadReport run_key_load(const sts::KeyLoadFile& file, hsm::SecurityModule& device,
                           const hsm::ModuleView& module);

}  // namespace server
