#pragma once

#include <string>

#include "emulator/meter/virtual_meter.h"
#include "sts/meter_test.h"

// What a virtual meter shows.

namespace emulator {

/// A reply that shows the result's meaning.
MeterReply reply_of(MeterResult result);

/// Describes a transfer, as in "Credit:Electricity 10.2 kWh".
std::string describe(const sts::Transfer& transfer);

/// Describes the meter's key, as in "key 123456/1 (unique), TI 01, KEN 255".
std::string describe_key(const MeterState& state);

/// The name and the balance of a credit register: "Electricity", and "10.2" of "kWh".
struct Balance {
  std::string_view name;
  std::string amount;
  std::string_view unit;
};

Balance balance_of(const MeterState& state, std::size_t subclass);

/// Answers a class 1 token (IEC 62055-41 8.5).
MeterReply run_meter_test(const MeterState& state, const sts::MeterTest& test);

}  // namespace emulator
