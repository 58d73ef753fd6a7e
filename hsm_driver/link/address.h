#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace hsm {

enum class Api { kSts6, kSts04a };
enum class Firmware { kVending, kManufacturing };

/// Where a module is, and what it speaks.
struct LinkAddress {
  enum class Kind { kEmulator, kSerial, kTcp, kEdp };

  /// Takes `emulator:`, `serial:/dev/ttyUSB0?baud=9600`, `tcp://host:port` or `edp://host:5100`, each with
  /// the optional parameters `api=sts6|sts04a`, `timeout_ms` and `firmware`. Throws sts::Refusal, naming the
  /// cause.
  static LinkAddress parse(std::string_view text);

  Kind kind = Kind::kEmulator;
  Api api = Api::kSts6;
  std::string text;  ///< the link as the user gave it
  std::chrono::milliseconds timeout{5000};
  std::optional<Firmware> firmware;  ///< overrides what the driver makes of the module's answers

  std::string device;  ///< only kSerial uses this
  int baud = 9600;     ///< only kSerial uses this
  std::string host;    ///< only kTcp and kEdp use this
  int port = 0;        ///< only kTcp and kEdp use this
};

}  // namespace hsm
