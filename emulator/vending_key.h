#pragma once

#include <string>

#include "emulator/secret.h"
#include "sts/key_attributes.h"
#include "sts/meter_pan.h"

namespace emulator {

struct VendingKey {
  sts::KeyAttributes attributes;
  Secret value;  ///< sts::vending_key_bytes() gives its length
};

constexpr std::size_t decoder_key_bytes(sts::Ea ea) { return ea == sts::Ea::kSta ? 8 : 16; }

/// The key of one meter (IEC 62055-41 6.5.3), by the vending key's own DKGA, which must serve the EA.
Secret derive_decoder_key(const VendingKey& key, const sts::MeterPan& pan, sts::Ti ti, sts::Ea ea);

/// Derives a meter's key by DKGA01 or DKGA02, from a PANBlock (6.5.3.1).
Secret derive_des_key(const VendingKey& key, std::uint64_t pan_block, sts::Ti ti);

/// The six hex digits by which a vending key or a DITK is recognised (STS600-8-6 A.2).
std::string check_value(const Secret& key);

/// Sets the low bit of each byte so that its ones are odd, as a DES key has them.
void set_odd_parity(Secret& key);

}  // namespace emulator
