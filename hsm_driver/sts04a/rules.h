#pragma once

#include <vector>

#include "hsm_driver/security_module.h"

// What an STS600-8-6 module checks for itself, and an STS04A module cannot, since it knows nothing of its
// keys; and what the older API cannot express. The checks of a command throw ModuleRefusal.

namespace hsm::sts04a {

inline constexpr Abilities kAbilities{
    .misty1 = false, .rollover = false, .three_token_sets = false, .currency = false};

/// Throws sts::Refusal for a map that is ambiguous, or that promises what no such module can do.
void check_register_map(const std::vector<StoredKey>& map);

/// Whether the key is between its ACT and its IUT.
bool is_in_force(const sts::KeyAttributes& key, base::UtcSecond now);

void check_use(const sts::KeyAttributes& key, const sts::Meter& meter, base::UtcSecond now);

void check_vend(const sts::KeyAttributes& key, const sts::Meter& meter, const sts::Transfer& transfer,
                sts::Tid tid, base::UtcSecond now);

void check_key_change(const sts::KeyAttributes& from, const sts::KeyAttributes& to, const sts::Meter& meter,
                      int token_count, base::UtcSecond now);

/// The verdict on a token that the module has decrypted, as an STS600-8-6 module would give it.
Verdict judge(const sts::KeyAttributes& key, sts::Transfer transfer, sts::Tid tid);

}  // namespace hsm::sts04a
