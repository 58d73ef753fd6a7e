#pragma once

#include <span>

#include "emulator/sts6/commands.h"
#include "sts/token.h"

// What the commands that use a key share. They check in one order: the fields (60 to 63), the meter number
// (76), the algorithm (40) and the number of tokens (85), the key (22, 26, 79, 43, 42, 40), what is asked of
// it, and last the allowances (31).

namespace emulator::sts6 {

inline int read_register_number(Call& call) { return call.request.number(1, call.register_count); }
inline sts::Ti read_ti(Call& call) { return sts::Ti(call.request.number(0, 99)); }
inline sts::Tct read_tct(Call& call) { return sts::Tct(call.request.number(0, 99)); }

/// The meter that a command is about.
struct Meter {
  sts::MeterPan pan;
  sts::Ti ti;
  sts::Ea ea;
};

/// A meter's three fields as they came. They are checked only once all of a command's fields have been read.
struct MeterFields {
  std::string_view pan;
  sts::Ti ti;
  int ea_code = 0;

  static MeterFields read(Call& call) { return {call.request.text(), read_ti(call), call.request.number()}; }
  Meter checked() const;
};

sts::Ea checked_ea(int code);
void check_token_count(sts::Ea ea, int token_count);

/// Why the key may not be used now, or kSuccessful if it may. This is also the attribute VND.
sts::Status why_unusable(const Call& call, const sts::KeyAttributes& key);

Register& loaded_register(Call& call, int number);

/// The register, if it holds a key that may be used now for a meter of this algorithm.
Register& usable_register(Call& call, int number, sts::Ea ea);

/// Adds the tokens to the reply in hex, and then in decimal.
void reply_with_tokens(Call& call, std::span<const sts::Token> tokens);

}  // namespace emulator::sts6
