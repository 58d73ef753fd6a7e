// The commands about the module itself, and its licence (STS600-8-6 6.2 and Annex G).

#include "base/crypto.h"
#include "emulator/sts6/commands.h"
#include "sts/keyfile/licence.h"

namespace emulator::sts6 {
namespace {

using sts::Status;

constexpr std::int64_t kMostTransactions = 1'999'999'999;

/// Stands for a licence without a time limit.
constexpr base::UtcSecond kNever = base::new_year(2038);

void reply_with_licence(Call& call) {
  const State& state = call.state;
  call.reply.number(state.transactions.left()).text(state.module_id());
  call.reply.octets(state.licence_nonce, 4).time(state.licence_expires.value_or(kNever));
}

}  // namespace

void get_identification(Call& call) {
  call.request.expect_end();
  call.reply.text(call.state.module_id()).text(call.firmware_id);
}

void query_identification(Call& call) {
  call.request.expect_end();
  const base::Bytes firmware_hash = base::sha256(base::as_bytes(call.firmware_id));
  call.reply.text(call.state.identity.public_key.id.text()).text(kHardwareId).text(call.firmware_id);
  call.reply.octets(base::ByteView(firmware_hash).first(8));
}

void query_date(Call& call) {
  call.request.expect_end();
  call.reply.time(call.now).number(sts::kTidWindow.count());
}

void query_log(Call& call) {
  const std::size_t position = call.request.number();
  call.request.expect_end();
  require(position < call.state.log.size(), Status::kLogRangeError);
  const LogEntry& entry = call.state.log[position];
  call.reply.time(entry.time).number(static_cast<int>(entry.event)).text(entry.message);
}

void query_counter(Call& call) {
  call.request.expect_end();
  reply_with_licence(call);
}

void load_licence(Call& call) {
  const base::Bytes licence = call.request.octets();
  call.request.expect_end();

  State& state = call.state;
  require(sts::has_licence_length(licence), Status::kFormatError);
  const std::optional<sts::LicenceTerms> terms = sts::read_licence(licence);
  require(terms.has_value(), Status::kAuthenticationError);
  require(terms->module_id == state.module_id(), Status::kInvalidSecurityModuleId);
  const std::int64_t balance = state.transactions.left() + terms->transactions;
  require(terms->nonce > state.licence_nonce && call.now < terms->load_before && balance <= kMostTransactions,
          Status::kInvalidInstruction);

  state.transactions = Allowance(balance);
  state.licence_nonce = terms->nonce;
  state.licence_expires = terms->expires == kNever ? std::nullopt : terms->expires;
  call.record(Event::kLicence,
              fmt::format("Licence adds {} transactions; {} left", terms->transactions, balance));
  reply_with_licence(call);
}

}  // namespace emulator::sts6
