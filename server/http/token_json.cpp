#include "server/http/token_json.h"

namespace server {
namespace {

using base::Json;

Json token_to_json(const ReceiptToken& receipt) {
  const auto& [transfer, tid, is_reserved, token] = receipt.vend;
  const sts::ReceiptLine line = sts::receipt_line(transfer);
  Json json = to_json(receipt.meter);
  json.set("pan", receipt.meter.pan.digits())
      .set("tokenClass", static_cast<int>(transfer.token_class))
      .set("subclass", transfer.subclass.value())
      .set("tid", tid.value())
      .set("transferAmount", static_cast<double>(transfer.units()))
      .set("isReservedTid", is_reserved);
  if (receipt.new_config) json.set("newConfig", to_json(*receipt.new_config));
  return std::move(json)
      .set("description", line.description)
      .set("stsUnitName", line.unit)
      .set("scaledAmount", line.scaled_amount)
      .set("scaledUnitName", line.scaled_unit)
      .set("tokenDec", token.decimal())
      .set("tokenHex", token.hex())
      .set("idSm", receipt.id_sm)
      .set("vkKcv", receipt.check_value);
}

}  // namespace

Json to_json(const sts::Meter& meter) {
  return Json::Object{{"drn", meter.pan.drn()},       {"ea", static_cast<int>(meter.ea)},
                      {"tct", meter.tct.value()},     {"sgc", meter.key.sgc.value()},
                      {"krn", meter.key.krn.value()}, {"ti", meter.ti.value()}};
}

Json to_json(const sts::Issue& issue) { return Json::of(itemise(issue), token_to_json); }

Json to_json(const std::vector<sts::Issue>& issues) {
  Json::Array tokens;
  for (const sts::Issue& issue : issues) {
    for (const ReceiptToken& token : itemise(issue)) tokens.push_back(token_to_json(token));
  }
  return tokens;
}

Json to_json(const sts::MeterTest& test) {
  const sts::MeterPan any_meter;
  return Json::Object{{"drn", any_meter.drn()},
                      {"pan", any_meter.digits()},
                      {"tokenClass", static_cast<int>(sts::TokenClass::kMeterTest)},
                      {"subclass", test.subclass.value()},
                      {"control", test.control},
                      {"mfrcode", test.manufacturer},
                      {"description", kMeterTestDescription},
                      {"tokenDec", test.token().decimal()},
                      {"tokenHex", test.token().hex()}};
}

void set_tokens(Json& json, const db::Result& result) {
  if (result.issue) json.set("tokens", to_json(*result.issue));
  if (result.meter_test)
    json.set("meterTestToken", to_json(sts::MeterTest::open(*result.meter_test).value()));
}

Json to_json(const Verification& verification) {
  Json json = Json::Object{{"validationResult", verification.result}};
  if (verification.token) json.set("token", token_to_json(*verification.token));
  if (verification.meter_test) json.set("meterTestToken", to_json(*verification.meter_test));
  return json;
}

Json to_json(const sts::Issue::KeyChange& change) {
  return Json::Object{{"toSgc", change.to.key.sgc.value()},
                      {"toKrn", change.to.key.krn.value()},
                      {"toTi", change.to.ti.value()},
                      {"toKen", change.to_ken.value()},
                      {"idRecord", sts::to_id_record(change.to)},
                      {"record2", sts::to_record2(change.to)},
                      {"rollover", change.rollover},
                      {"toVkKcv", change.to_check_value}};
}

}  // namespace server
