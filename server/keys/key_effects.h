#pragma once

#include "db/key_files.h"
#include "server/approvals/gate.h"
#include "server/keys/key_load.h"

// These describe changes to keys, in words for the person who is to approve them and as facts.

namespace server {

Effects effects_of_trusting(const sts::PublicKey& key, const std::vector<db::TrustedKmc>& trusted);
Effects effects_of_requesting(const hsm::ModuleView& module, const std::string& kmc, const KeyIds& lost);
Effects effects_of_loading(const hsm::ModuleView& module, const KeyLoadReport& expected, bool may_lose_keys);
Effects effects_of_deleting(const hsm::ModuleView& module, int register_number);
Effects effects_of_deleting(const hsm::ModuleView& module, const std::string& slot);
/// With no check value, the module makes the DITK.
Effects effects_of_ditk(const hsm::ModuleView& module, sts::Ea ea, int components,
                        const std::string& check_value);

}  // namespace server
