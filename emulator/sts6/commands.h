#pragma once

#include <functional>
#include <string>

#include "emulator/crypto/sta.h"
#include "emulator/sts6/key_entry.h"
#include "emulator/sts6/state.h"
#include "sts/module/ptvd.h"
#include "sts/module/status.h"
#include "sts/refusal.h"

// The commands of STS600-8-6. Each reads all of its fields, runs its guards, and only then changes the state,
// so one that throws sts::StatusError has changed nothing.

namespace emulator::sts6 {

using sts::require;

inline constexpr std::string_view kHardwareId = "stsvend-emulator-1";

/// One command being carried out.
struct Call {
  State& state;
  const Sta& sta;
  KeyEntry& key_entry;
  bool is_manufacturing = false;
  int register_count = 0;
  std::string_view firmware_id;
  base::UtcSecond now;

  sts::PtvdReader request;
  sts::PtvdWriter reply;
  bool must_save = false;  ///< the reply may leave only once the state is durable

  /// Logs a change to the state.
  void record(Event event, std::string message) {
    state.note(now, event, std::move(message));
    must_save = true;
  }
};

/// Calls one of the standard's parsers, and answers its refusal with this status.
template <class Parse, class... Arguments>
auto or_status(sts::Status status, Parse parse, const Arguments&... arguments) {
  try {
    return std::invoke(parse, arguments...);
  } catch (const sts::Refusal&) {
    throw sts::StatusError(status);
  }
}

// general.cpp
void get_identification(Call& call);
void query_identification(Call& call);
void query_date(Call& call);
void query_log(Call& call);
void query_counter(Call& call);
void load_licence(Call& call);

// key_loading.cpp
void list_slots(Call& call);
void query_slot(Call& call);
void request_keys(Call& call);
void begin_load(Call& call);
void load_key(Call& call);
void finish_load(Call& call);
void delete_slot(Call& call);
void get_attributes(Call& call);
void delete_key(Call& call);

// vending.cpp
void vend_credit(Call& call);
void vend_management(Call& call);
void vend_key_change(Call& call);
void verify_token(Call& call);

// manufacturing.cpp
void generate_ditk(Call& call);
void load_ditk(Call& call);
void query_ditk(Call& call);
void change_from_ditk(Call& call);

}  // namespace emulator::sts6
