#pragma once

#include <string>
#include <vector>

#include "hsm_driver/security_module.h"
#include "sts/module/ptvd.h"

// The groups of fields in the replies of STS600-8-6. Each reader throws StatusError if they make no sense.

namespace hsm::sts6 {

/// Throws StatusError unless the condition holds.
void expect(bool condition);

std::string read_text(sts::PtvdReader& fields);
std::vector<std::string> read_slot_names(sts::PtvdReader& fields);
std::string read_check_value(sts::PtvdReader& fields);

Licence read_licence_fields(sts::PtvdReader& fields);
LogEntry read_log_entry(sts::PtvdReader& fields);
KeySlot read_slot_fields(sts::PtvdReader& fields);

/// Throws UnusableRegister for attributes that arrive intact and describe no key that can be used.
StoredKey read_stored_key(sts::PtvdReader& fields, int register_number);

sts::Token read_one_token(sts::PtvdReader& fields, sts::TokenClass token_class);
std::vector<sts::Token> read_token_set(sts::PtvdReader& fields, int count);
Verdict read_verdict(sts::PtvdReader& fields, sts::TokenClass token_class);

}  // namespace hsm::sts6
