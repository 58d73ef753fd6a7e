#pragma once

#include <array>
#include <map>
#include <optional>

#include "emulator/meter/lockout.h"
#include "sts/amount.h"
#include "sts/fields.h"
#include "sts/meter_pan.h"

namespace emulator {

/// All that can be seen of a virtual meter.
struct MeterState {
  sts::MeterPan pan;
  sts::Ea ea = sts::Ea::kMisty1;
  sts::Tct tct{2};

  sts::KeyType key_type = sts::KeyType::kInitialisation;
  std::optional<sts::Sgc> sgc;  ///< unknown on a DITK, and after a set of two tokens
  std::optional<sts::Krn> krn;  ///< a DITK has none
  sts::Ti ti{1};
  sts::Ken ken{255};

  std::array<sts::Units, 8> credit{};  ///< the credit of each subclass, in transfer units
  /// The two limits in watts, the tariff rate and the water factor, each under its subclass.
  std::map<int, int> settings;
  std::map<int, int> controls;  ///< this is indexed by the control's index
  std::map<int, int> flags;     ///< this is indexed by the flag's index
  bool tampered = false;

  std::array<int, 50> tids{};  ///< rising; a new meter has the TID of its manufacture in each place

  std::optional<Lockout> lockout;  ///< empty if its keypad never locks

  bool operator==(const MeterState&) const = default;
};

}  // namespace emulator
