#include "documents/lists/headings.h"

#include <algorithm>
#include <array>

#include "base/text.h"

namespace documents::lists {
namespace {

using Sureness = Meaning::Sureness;

/// Each list is of keys with spaces between. In `likenesses`, one that starts with * may be any part of the
/// heading, and the others must be a word of it.
struct Headings {
  std::string_view field;
  std::string_view names;
  std::string_view customs;
  std::string_view likenesses;
};

// The first likeness that fits is taken.
constexpr std::array<Headings, 18> kHeadings{{
    {"meter", "meter meternumber meterno drn",
     "msno msn meterserialnumber meterserialno meterserial meterid meternum meternr metre metrenumber "
     "metreno decoderreferencenumber"},
    {"pan", "pan meterpan"},
    {"id_record", "idrecord"},
    {"sgc", "sgc supplygroup supplygroupcode", "sgcode sgccode sgcno", "sg *sgc *supplygr *groupcode"},
    {"ken", "ken", "keyexpirynumber keyexpiry", "ken *keyexp"},
    {"krn", "krn keyrevision keyrevisionnumber", "keyrev keyrevno keyrevisionno",
     "*krn *revision key kr rev"},
    {"ti", "ti tariffindex", "tariff tarif tarifindex tarrif tarrifindex",
     "ti *tindex *ticode *tarif *tarrif"},
    {"ea", "ea", "algorithm alg algo encryptionalgorithm algorithmcode", "ea alg *algo *encrypt"},
    {"tct", "tct", "tokencarriertype tokentechnology"},
    {"kwh", "kwh amountkwh", "unitskwh energykwh creditkwh kwhs kwhunits kwhamount",
     "*amount amt *kwh units credit value quantity qty energy allowance allocation"},
    {"units", "", "units"},
    {"transfer_amount", "transferamount"},
    {"currency"},
    {"subclass", "subclass"},
    {"watts", "", "watts powerlimit"},
    {"to_sgc", "tosgc newsgc", "newsupplygroup newsupplygroupcode"},
    {"to_krn", "tokrn newkrn", "newkeyrevision newkeyrevisionnumber"},
    {"to_ti", "toti newti", "newtariffindex newtariff"},
}};

bool is_letter_or_digit(char c) {
  return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || (c & 0x80) != 0;
}

bool lists(std::string_view list, std::string_view key) {
  return !key.empty() && std::ranges::count(base::split(list, ' '), key) > 0;
}

/// With spaces between, in lower case. "TariffCode" has two.
std::string words_of(std::string_view heading) {
  std::string words = base::to_lower(heading);
  std::ranges::replace_if(words, [](char c) { return !is_letter_or_digit(c); }, ' ');
  for (std::size_t at = heading.size(); at-- > 1;) {
    if (heading[at] >= 'A' && heading[at] <= 'Z' && heading[at - 1] >= 'a') words.insert(at, " ");
  }
  return words;
}

bool resembles(std::string_view heading, std::string_view likenesses) {
  const std::string key = heading_key(heading);
  const std::string words = words_of(heading);
  return std::ranges::any_of(base::split(likenesses, ' '), [&](std::string_view likeness) {
    return likeness.starts_with('*') ? key.find(likeness.substr(1)) != std::string::npos
                                     : lists(words, likeness);
  });
}

}  // namespace

const std::vector<std::string>& field_names() {
  static const std::vector<std::string> kNames = [] {
    std::vector<std::string> names;
    names.reserve(kHeadings.size() + 1);
    for (const Headings& each : kHeadings) names.emplace_back(each.field);
    names.emplace_back(kOther);
    return names;
  }();
  return kNames;
}

Meaning meaning_of(std::string_view heading) {
  // Any other sign may change the meaning: "$/kWh" is a price, and "Units (€)" is money.
  const std::string key =
      heading_key(base::replace_all(base::replace_all(std::string(heading), "№", ""), "°", ""));
  const bool has_sign = heading.find_first_of("$%") != std::string_view::npos;
  for (const Headings& each : kHeadings) {
    if (!has_sign && lists(each.names, key)) return {each.field, Sureness::kName};
    if (!has_sign && lists(each.customs, key)) return {each.field, Sureness::kCustom};
  }
  const auto* alike = std::ranges::find_if(
      kHeadings, [&](const Headings& each) { return resembles(heading, each.likenesses); });
  if (alike == kHeadings.end()) return {};
  const auto* destination = std::ranges::find(kHeadings, "to_" + std::string(alike->field), &Headings::field);
  const bool is_destination = destination != kHeadings.end() && resembles(heading, "new to target");
  return {(is_destination ? destination : alike)->field, Sureness::kLikeness};
}

std::string_view subject_of(std::string_view field) {
  if (lists("kwh units transfer_amount currency", field)) return "amount";
  return lists("meter pan id_record", field) ? "meter" : field;
}

bool may_hold_short_number(std::string_view heading) {
  return resembles(heading, "row line ward zone route block floor flat house unit day month count price");
}

std::string heading_key(std::string_view heading) {
  std::string key = base::to_lower(heading);
  std::erase_if(key, [](char c) { return !is_letter_or_digit(c); });
  return key;
}

}  // namespace documents::lists
