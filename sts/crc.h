#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace sts {

/// The CRC that guards the frames of a security module.
std::uint16_t crc16_arc(base::ByteView bytes);

/// The CRC that guards tokens and key management records.
std::uint16_t crc16_modbus(base::ByteView bytes);

}  // namespace sts
