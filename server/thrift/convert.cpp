#include "server/thrift/convert.h"

namespace server {
namespace {

template <class Field>
std::int16_t to_i16(Field field) {
  if constexpr (std::is_enum_v<Field>) {
    return static_cast<std::int16_t>(field);
  } else {
    return static_cast<std::int16_t>(field.value());
  }
}

/// MeterConfigIn and Token name these fields alike.
void set_meter(auto& out, const sts::Meter& meter) {
  out.drn = meter.pan.drn();
  out.ea = to_i16(meter.ea);
  out.tct = to_i16(meter.tct);
  out.sgc = meter.key.sgc.value();
  out.krn = to_i16(meter.key.krn);
  out.ti = to_i16(meter.ti);
}

token_api::MeterConfigAdvice to_thrift(const sts::Issue::KeyChange& change) {
  token_api::MeterConfigAdvice advice;
  advice.toSgc = change.to.key.sgc.value();
  advice.toKrn = to_i16(change.to.key.krn);
  advice.toTi = to_i16(change.to.ti);
  advice.toKen = to_i16(change.to_ken);
  advice.idRecord = sts::to_id_record(change.to);
  advice.record2 = sts::to_record2(change.to);
  advice.rollover = change.rollover;
  advice.toVkKcv = change.to_check_value;
  return advice;
}

token_api::Token to_thrift(const ReceiptToken& receipt) {
  const auto& [transfer, tid, is_reserved, digits] = receipt.vend;
  sts::ReceiptLine line = sts::receipt_line(transfer);
  token_api::Token token;
  set_meter(token, receipt.meter);
  token.pan = receipt.meter.pan.digits();
  token.tokenClass = to_i16(transfer.token_class);
  token.subclass = to_i16(transfer.subclass);
  token.tid = tid.value();
  token.transferAmount = static_cast<double>(transfer.units());
  token.isReservedTid = is_reserved;
  if (receipt.new_config) token.__set_newConfig(to_thrift(*receipt.new_config));
  token.description = line.description;
  token.stsUnitName = line.unit;
  token.scaledAmount = std::move(line.scaled_amount);
  token.scaledUnitName = line.scaled_unit;
  token.tokenDec = digits.decimal();
  token.tokenHex = digits.hex();
  token.idSm = receipt.id_sm;
  token.vkKcv = receipt.check_value;
  return token;
}

}  // namespace

Amendment from_thrift(const token_api::MeterConfigAmendment& to) { return {to.toSgc, to.toKrn, to.toTi}; }

MeterConfig from_thrift(const token_api::MeterConfigIn& config) {
  return {
      .drn = config.drn,
      .ea = config.ea,
      .tct = config.tct,
      .sgc = config.sgc,
      .krn = config.krn,
      .ti = config.ti,
      .ken = config.ken,
      .doe = config.doe.empty() ? "0000" : config.doe,
      .new_config = config.__isset.newConfig ? std::optional(from_thrift(config.newConfig)) : std::nullopt,
      .allow_krn_update = config.allowKrnUpdate,
      .allow_ken_update = config.allowKenUpdate,
      .allow_three_tokens = config.allow3Kct};
}

token_api::MeterConfigIn to_thrift(const sts::Meter& meter) {
  token_api::MeterConfigIn config;
  set_meter(config, meter);
  config.ken = 255;
  config.__set_doe(meter.doe.digits());
  return config;
}

std::vector<token_api::Token> to_thrift(const sts::Issue& issue) {
  std::vector<token_api::Token> tokens;
  for (const ReceiptToken& token : itemise(issue)) tokens.push_back(to_thrift(token));
  return tokens;
}

token_api::MeterTestToken to_thrift(const sts::MeterTest& test) {
  const sts::MeterPan any_meter;
  token_api::MeterTestToken token;
  token.drn = any_meter.drn();
  token.pan = any_meter.digits();
  token.tokenClass = to_i16(sts::TokenClass::kMeterTest);
  token.subclass = to_i16(test.subclass);
  token.control = test.control;
  token.mfrcode = static_cast<std::int16_t>(test.manufacturer);
  token.description = kMeterTestDescription;
  token.tokenDec = test.token().decimal();
  token.tokenHex = test.token().hex();
  return token;
}

token_api::VerifyResult to_thrift(const Verification& verification) {
  token_api::VerifyResult result;
  result.validationResult = verification.result;
  if (verification.token) result.__set_token(to_thrift(*verification.token));
  if (verification.meter_test) result.__set_meterTestToken(to_thrift(*verification.meter_test));
  return result;
}

std::vector<token_api::NodeStatus> to_thrift(const Status& status) {
  std::vector<token_api::NodeStatus> entries;
  for (const ModuleStatus& module : status.modules) {
    token_api::NodeStatus& entry = entries.emplace_back();
    entry.info = info_of(module, base::utc_now());
    // A client may watch any one entry, so each has the node's own alerts too.
    for (const auto* alerts : {&module.alerts, &status.alerts}) {
      for (const Alert& alert : *alerts) {
        entry.alerts.emplace_back().eCode = alert.code;
        entry.alerts.back().eMsgEn = alert.message();
      }
    }
  }
  return entries;
}

}  // namespace server
