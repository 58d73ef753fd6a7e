#pragma once

#include <filesystem>

#include "emulator/meter/virtual_meter.h"
#include "server/http/console_meter.h"

namespace cli {

/// The meter in the console of `stsvend dev`. It is kept in memory, and starts as the first token's meter.
class DevMeter final : public server::ConsoleMeter {
 public:
  /// The meter's key is a published test key, or one of the test KMC in the folder `kmc` if that is given.
  DevMeter(const sts::Meter& first, std::filesystem::path kmc, const std::filesystem::path& sta_tables);

  base::Json show() const override;
  base::Json install(const sts::Meter& meter, bool has_lockout) override;
  base::Json enter(const sts::Token& token) override;
  base::Json tamper() override;

 private:
  std::filesystem::path kmc_;
  emulator::Sta sta_;
  emulator::VirtualMeter meter_;
};

}  // namespace cli
