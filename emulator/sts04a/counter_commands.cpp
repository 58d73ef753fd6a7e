#include <algorithm>

#include <fmt/core.h>

#include "emulator/sts04a/commands.h"
#include "sts/keyfile/licence.h"

namespace emulator::sts04a {
namespace {

std::int64_t largest_count(bool is_long_form) { return is_long_form ? 9'999'999'999 : 999'999; }

/// The SM form shows a balance that is too large for it as 999999.
std::string counter_fields(const State& state, bool is_long_form) {
  const std::int64_t left = state.transactions.left();
  return fmt::format("{}{:0{}}{}{:08X}", left > 0 ? 'Y' : 'N', std::min(left, largest_count(is_long_form)),
                     is_long_form ? 10 : 6, state.serial_number, state.licence_nonce);
}

}  // namespace

std::string query_counter(Module& module, Request& request) {
  request.expect_end();
  return counter_fields(module.state, request.is_long_form());
}

std::string increment_counter(Module& module, Request& request) {
  const auto licence = base::from_hex(request.hex_digits(request.left()));
  require(licence && sts::has_licence_length(*licence));

  State& state = module.state;
  const std::optional<sts::LicenceTerms> terms = sts::read_licence(*licence);
  require(terms.has_value(), Status::kSignatureError);
  require(terms->module_id == state.serial_number, Status::kInvalidModuleId);
  // This firmware cannot stop vending at a date, so it takes no licence that names one.
  require(!terms->expires && terms->transactions <= largest_count(request.is_long_form()),
          Status::kUpdateFormatError);
  require(terms->nonce > state.licence_nonce, Status::kInvalidUpdateSequence);
  require(module.clock() < terms->load_before, Status::kInvalidDate);
  const std::int64_t balance = state.transactions.left() + terms->transactions;
  require(balance <= largest_count(true), Status::kCreditOverflow);

  state.transactions = Allowance(balance);
  state.licence_nonce = terms->nonce;
  return counter_fields(state, request.is_long_form());
}

}  // namespace emulator::sts04a
