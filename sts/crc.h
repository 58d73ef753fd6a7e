#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace sts {

/// Guards the frames of a security module.
std::uint16_t crc16_arc(base::ByteView bytes);

/// Guards tokens and key management records.
std::uint16_t crc16_modbus(base::ByteView bytes);

}  // namespace sts
