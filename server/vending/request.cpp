#include "server/vending/request.h"

#include <array>

#include <fmt/compile.h>

#include "base/text.h"
#include "sts/refusal.h"

namespace server {
namespace {

constexpr std::size_t kLongestMessageIdBytes = 200;

std::string digits_or_quoted(const std::string& text) {
  return base::is_digits(text) && text.size() <= 20 ? text : base::quote(text);
}

std::string describe_change(const Amendment& to) {
  std::string words;
  if (to.sgc) words += fmt::format(" toSgc={}", *to.sgc);
  if (to.krn) words += fmt::format(" toKrn={}", *to.krn);
  if (to.ti) words += fmt::format(" toTi={}", *to.ti);
  return words;
}

struct DescribeOperation {
  std::string operator()(const auto& transfer) const {
    return fmt::format(" subclass={} transferAmount={}", transfer.subclass, transfer.amount);
  }
  std::string operator()(const Request::SetControl& control) const {
    return fmt::format(" isFlag={} index={} value={}", control.is_flag, control.index, control.value);
  }
  std::string operator()(const Request::KeyChange& change) const { return describe_change(change.to); }
  std::string operator()(const Request::DitkChange& /*change*/) const { return ""; }
};

}  // namespace

std::string_view call_name(const Request& request) {
  constexpr std::array kNames{"issueCreditToken", "issueMseToken", "issueSetControlToken",
                              "issueKeyChangeTokens", "issueDitkChangeTokens"};
  return kNames.at(request.operation.index());
}

std::string describe(const Request& request) {
  const MeterConfig& meter = request.meter;
  std::string line = "drn=" + digits_or_quoted(meter.drn);
  if (!meter.is_by_number) {
    line += fmt::format(FMT_COMPILE(" ea={} tct={} sgc={} krn={} ti={} ken={}"), meter.ea, meter.tct,
                        meter.sgc, meter.krn, meter.ti, meter.ken);
  }
  if (meter.doe != "0000") line += " doe=" + digits_or_quoted(meter.doe);
  if (!meter.allow_krn_update) line += " allowKrnUpdate=false";
  if (!meter.allow_ken_update) line += " allowKenUpdate=false";
  if (meter.allow_three_tokens) line += " allow3Kct=true";
  if (meter.new_config && !std::holds_alternative<Request::KeyChange>(request.operation))
    line += describe_change(*meter.new_config);
  line += std::visit(DescribeOperation(), request.operation);
  const auto [token_time, flags] = request.timing;
  if (request.timing.uses_token_time()) line += fmt::format(" tokenTime={}", token_time);
  if (flags != 0) line += fmt::format(" flags={}", flags);
  return line;
}

void check_message_id(const std::string& id, std::string_view argument) {
  if (id.size() <= kLongestMessageIdBytes && base::is_utf8(id) && id.find('\0') == std::string::npos) return;
  throw sts::Refusal(sts::Fault::kParamRange, "{} is {}; give up to {} bytes of UTF-8 text.", argument,
                     base::quote(id), kLongestMessageIdBytes);
}

}  // namespace server
