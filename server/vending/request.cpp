#include "server/vending/request.h"

#include <array>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "base/text.h"
#include "documents/unicode.h"
#include "sts/refusal.h"

namespace server {
namespace {

constexpr std::size_t kLongestMessageIdBytes = 200;

std::string digits_or_quoted(const std::string& text) {
  return base::is_digits(text) && text.size() <= 20 ? text : base::quote(text);
}

/// Adds a number that has a column of the type `Column`. One that is too large for it is wrong anyway.
template <class Column>
void add_number(Arguments& arguments, const char* name, std::int64_t value) {
  (std::in_range<Column>(value) ? arguments.columns : arguments.others).set(name, value);
}

void add_amount(Arguments& arguments, double amount) {
  const std::string digits = fmt::to_string(amount);
  if (std::isfinite(amount)) arguments.columns.set("amount", digits);
  // The column would write an exponent out, and has no negative zero.
  if (!std::isfinite(amount) || digits.find('e') != std::string::npos || digits == "-0")
    arguments.others.set("amount", digits);
}

void add_change(Arguments& arguments, const Amendment& to) {
  if (to.sgc) arguments.others.set("to_sgc", *to.sgc);
  if (to.krn) arguments.others.set("to_krn", *to.krn);
  if (to.ti) arguments.others.set("to_ti", *to.ti);
}

void add_meter(Arguments& arguments, const MeterConfig& meter) {
  if (!meter.is_by_number) {
    add_number<std::int16_t>(arguments, "ea", meter.ea);
    add_number<std::int16_t>(arguments, "tct", meter.tct);
    add_number<std::int32_t>(arguments, "sgc", meter.sgc);
    add_number<std::int16_t>(arguments, "krn", meter.krn);
    add_number<std::int16_t>(arguments, "ti", meter.ti);
    add_number<std::int16_t>(arguments, "ken", meter.ken);
  }
  if (meter.doe != "0000") arguments.others.set("doe", digits_or_quoted(meter.doe));
  if (!meter.allow_krn_update) arguments.columns.set("allow_krn_update", false);
  if (!meter.allow_ken_update) arguments.columns.set("allow_ken_update", false);
  if (meter.allow_three_tokens) arguments.columns.set("allow_3kct", true);
}

struct AddOperation {
  void operator()(const auto& transfer) const {
    add_number<std::int16_t>(arguments, "subclass", transfer.subclass);
    add_amount(arguments, transfer.amount);
  }
  void operator()(const Request::SetControl& control) const {
    arguments.others.set("is_flag", control.is_flag).set("index", control.index).set("value", control.value);
  }
  void operator()(const Request::KeyChange& change) const { add_change(arguments, change.to); }
  void operator()(const Request::DitkChange& /*change*/) const {}

  Arguments& arguments;
};

}  // namespace

MeterConfig config_of(const sts::Meter& meter, sts::Ken ken) {
  return {.drn = std::string(meter.pan.drn()),
          .ea = static_cast<int>(meter.ea),
          .tct = meter.tct.value(),
          .sgc = meter.key.sgc.value(),
          .krn = meter.key.krn.value(),
          .ti = meter.ti.value(),
          .ken = ken.value(),
          .doe = meter.doe.digits()};
}

std::string_view call_name(const Request& request) {
  constexpr std::array kNames{"issueCreditToken", "issueMseToken", "issueSetControlToken",
                              "issueKeyChangeTokens", "issueDitkChangeTokens"};
  return kNames.at(request.operation.index());
}

Arguments::Arguments(const Request& request) : drn(request.meter.drn) {
  add_meter(*this, request.meter);
  if (request.meter.new_config && !std::holds_alternative<Request::KeyChange>(request.operation))
    add_change(*this, *request.meter.new_config);
  std::visit(AddOperation{*this}, request.operation);
  if (request.timing.uses_token_time()) columns.set("token_time", request.timing.token_time);
  if (request.timing.flags != 0) add_number<std::int16_t>(*this, "flags", request.timing.flags);
}

base::Json Arguments::all() const {
  base::Json whole = others;
  whole.set("drn", digits_or_quoted(drn));
  for (const auto& [name, value] : columns.members()) {
    if (others[name].is_null()) whole.set(name, value);
  }
  return whole;
}

bool is_message_id(const std::string& id) {
  return id.size() <= kLongestMessageIdBytes && base::is_utf8(id) && id.find('\0') == std::string::npos;
}

void check_message_id(const std::string& id, std::string_view argument) {
  if (is_message_id(id)) return;
  throw sts::Refusal(sts::Fault::kParamRange, "{} is {}; give up to {} bytes of UTF-8 text.", argument,
                     base::quote(id), kLongestMessageIdBytes);
}

std::string checked_reference(std::string_view typed) {
  std::string reference(base::trim(typed));
  if (!reference.empty() && reference.size() <= kLongestReferenceBytes &&
      documents::readable(reference) == reference)
    return reference;
  throw sts::Refusal(sts::Fault::kParamRange,
                     "reference is {}; give one line of 1 to {} bytes of visible text.", base::quote(typed),
                     kLongestReferenceBytes);
}

}  // namespace server
