#include "sts/crc.h"

#include <boost/crc.hpp>

namespace sts {

std::uint16_t crc16_arc(base::ByteView bytes) {
  return boost::crc<16, 0x8005, 0, 0, true, true>(bytes.data(), bytes.size());
}

std::uint16_t crc16_modbus(base::ByteView bytes) {
  return boost::crc<16, 0x8005, 0xFFFF, 0, true, true>(bytes.data(), bytes.size());
}

}  // namespace sts
