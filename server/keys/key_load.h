#pragma once

#include <set>

#include "hsm_driver/pool/module_view.h"
#include "sts/keyfile/key_load_file.h"

// What a key load file will do to a module (STS600-8-6 4.5.1), and what it did. These are pure functions.

namespace server {

using KeyIds = std::set<sts::KeyId>;

/// What a file does, or did, to a module's keys.
struct KeyLoadReport {
  struct Failure {
    sts::KeyId key;
    std::string reason;
  };

  std::string module;
  std::string kmc;
  std::vector<sts::KeyAttributes> added;
  std::vector<sts::KeyAttributes> replaced;  ///< these have the attributes that the file gives
  std::vector<sts::KeyAttributes> dropped;   ///< these were in use before, and are gone afterwards
  std::vector<sts::KeyAttributes> left_out;  ///< these are in the file, and were not chosen
  /// Keys that were in use until an unfinished load deleted them. The module has not taken them back.
  std::vector<sts::KeyAttributes> missing;
  std::vector<hsm::SetAsideRegister> dropped_registers;  ///< set aside, and not known to be in the file
  std::vector<sts::KeyLoadFile::Skipped> skipped;
  std::vector<Failure> failures;
  bool is_finished = false;  ///< until then, vending firmware uses no key of this KMC
};

struct KeyLoadPlan {
  KeyLoadReport report;  ///< if the module takes every key
  /// Keys of the file, which must outlive the plan. Those in use come first, so that they find a register.
  std::vector<const sts::KeyLoadFile::Key*> to_send;
  KeyIds in_use;             ///< held before the load, and to be held after it
  bool must_begin = false;   ///< false if an earlier try has deleted the old keys already
  bool must_finish = false;  ///< 4.5.4: manufacturing firmware keeps the session open
  int registers_needed = 0;  ///< how many all the module's keys need after the load
  int registers_in_use = 0;
};

/// Why this module cannot take the file now. Empty if it can.
std::optional<std::string> why_not_loadable(const sts::KeyLoadFile& file, const hsm::ModuleView& module);

/// `chosen` is empty for all the file's keys. `in_use_before` comes from the plan of an earlier try, if there
/// was one. Throws Refusal if the module cannot take the file, or the file lacks a key that was chosen.
KeyLoadPlan plan_key_load(const sts::KeyLoadFile& file, const hsm::ModuleView& module, const KeyIds& chosen,
                          const KeyIds& in_use_before);

/// The failures to expect of a module that has only so many registers.
std::vector<KeyLoadReport::Failure> keys_without_room(const KeyLoadPlan& plan, int register_count);

/// The plan's report, if the module refuses these keys. It is unfinished if a key in use is among them,
/// unless `may_lose_keys`.
KeyLoadReport report_with(const KeyLoadPlan& plan, const std::vector<KeyLoadReport::Failure>& failures,
                          bool may_lose_keys);

/// Throws Refusal, naming what an operator must agree to lose, if the load would lose anything.
void require_no_loss(const KeyLoadReport& expected);

/// Sums the report up in one line for the audit trail.
std::string describe(const KeyLoadReport& report);

}  // namespace server
