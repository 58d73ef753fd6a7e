#pragma once

#include <vector>

#include "emulator/meter/virtual_meter.h"

namespace cli {

struct EnteredToken {
  sts::Token token;
  emulator::MeterReply reply;
};

/// Prints what became of each token, and then the meter.
void print_meter_report(const std::vector<EnteredToken>& entered, const emulator::MeterState& meter,
                        bool as_json);

}  // namespace cli
