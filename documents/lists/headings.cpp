#include "documents/lists/headings.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

using Sureness = Meaning::Sureness;

/// Each list is of keys with spaces between. In `likenesses`, one that starts with * may be any part of the
/// heading, and the others must be a word of it.
struct Headings {
  std::string_view field;
  std::string_view in_words;
  std::string_view names;
  std::string_view customs;
  std::string_view candidates;
  std::string_view likenesses;
};

constexpr std::string_view kServiceHeadings =
    "service svc svctype servicetype typeofservice servicecode utility utilitytype commodity commoditytype "
    "resource resourcetype credittype kindofcredit layanan medium fuel fueltype energytype";

// The first likeness that fits is taken. The candidates include the names of XMLVend and of Electrum.
constexpr std::array<Headings, 20> kHeadings{{
    {"meter", "the meter's number", "meter meternumber meterno drn",
     "msno msn meterserialnumber meterserialno meterserial meterid meternum meternr metre metrenumber "
     "metreno decoderreferencenumber"},
    {"pan", "the meter's PAN or number", "pan meterpan"},
    {"id_record", "the meter's IDRecord", "idrecord"},
    {"sgc", "the supply group", "sgc supplygroup supplygroupcode", "sgcode sgccode sgcno", "",
     "sg *sgc *supplygr *groupcode"},
    {"ken", "the key expiry number", "ken", "keyexpirynumber keyexpiry", "keyexpirynum", "ken *keyexp"},
    {"krn", "the key revision", "krn keyrevision keyrevisionnumber", "keyrev keyrevno keyrevisionno",
     "keyrevisionnum keyrevnum", "*krn *revision key kr rev"},
    {"ti", "the tariff index", "ti tariffindex", "tariff tarif tarifindex tarrif tarrifindex", "",
     "ti nti *tindex *tidx *ticode *ratecode *tarif *tarrif"},
    {"ea", "the algorithm", "ea", "algorithm alg algo encryptionalgorithm algorithmcode",
     "at algorithmtype algorithmtechnology algcode", "ea alg *algo *encrypt *cipher"},
    {"tct", "the token carrier type", "tct", "tokencarriertype tokentechnology",
     "tt tokentech tokentechcode tokentechnologycode tokencarrier carrier carriertype",
     "tct *tokentech *tokencarrier"},
    {"kwh", "credit in kWh", "kwh amountkwh", "unitskwh energykwh creditkwh kwhs kwhunits kwhamount", "",
     "*amount amt *kwh units credit value quantity qty energy allowance allocation volume litres liters kl "
     "m3 wh mwh"},
    {"units", "credit in kWh, kL or m3, by the meter's kind", "", "units"},
    {"transfer_amount", "credit in transfer units", "transferamount"},
    {"currency", "credit in currency"},
    {"unit", "the unit of the credit", "", "", "unit uom unitofmeasure unitofmeasurement measure unittype"},
    {"subclass", "the kind of credit, from 0 to 7", "subclass", "", "tokensubclass", "*subclass"},
    {"service", "the kind of credit, in words", "", "",
     "type kind metertype meterkind typeofmeter tokentype product producttype supply supplytype",
     "*service *utility *commodity *resource"},
    {"watts", "the power limit", "", "watts powerlimit"},
    {"to_sgc", "the supply group to change to", "tosgc newsgc", "newsupplygroup newsupplygroupcode"},
    {"to_krn", "the key revision to change to", "tokrn newkrn", "newkeyrevision newkeyrevisionnumber"},
    {"to_ti", "the tariff index to change to", "toti newti", "newtariffindex newtariff"},
}};

constexpr std::array<Headings, 12> kSaleHeadings{{
    {"token", "the token", "token tokendec", "tokennumber tokenno ststoken credittoken stscode pin voucher"},
    {"tid", "the token's TID", "tid", "tokenid tokenidentifier"},
    {"time", "the time of the sale", "time",
     "at datetime timestamp tokentime saletime soldat sold issuedat issued issuetime vendtime "
     "transactiontime timeutc"},
    {"date", "the date of the sale", "date",
     "saledate datesold issuedate dateissued venddate transactiondate"},
    {"key_change", "the tokens of a key change", "keychange", "keychangetokens kct"},
    {"key_change_1", "the first token of a key change", "keychange1", "kct1"},
    {"key_change_2", "the second token of a key change", "keychange2", "kct2"},
    {"key_change_3", "the third token of a key change", "keychange3", "kct3"},
    {"key_change_4", "the fourth token of a key change", "keychange4", "kct4"},
    {"new_ken", "the key expiry number after a key change", "newken"},
    {"purpose", "the purpose", "purpose"},
    {"reference", "the reference, which a meter has once", "reference"},
}};

constexpr std::string_view kNewWords =
    "new to target next after proposed destination dest nouveau nouvelle novo nova baru";
constexpr std::string_view kOldWords =
    "old from previous prev before current present existing ancien ancienne antigo antiga lama";

std::string_view destination_of(std::string_view field) {
  const auto* found = std::ranges::find(kHeadings, "to_" + std::string(field), &Headings::field);
  return found == kHeadings.end() ? "" : found->field;
}

Meaning known_meaning(std::string_view key) {
  if (is_among(key, kServiceHeadings)) return {"service", Sureness::kCandidate};
  for (const Headings& each : kHeadings) {
    if (is_among(key, each.names)) return {each.field, Sureness::kName};
    if (is_among(key, each.customs)) return {each.field, Sureness::kCustom};
    if (is_among(key, each.candidates)) return {each.field, Sureness::kCandidate};
  }
  return {};
}

/// The part of the key that a heading has, with one of `qualifiers` before or after it. Otherwise empty text.
std::string_view qualified_part(std::string_view key, std::string_view qualifiers) {
  for (const std::string_view each : base::split(qualifiers, ' ')) {
    if (!key.starts_with(each) && !key.ends_with(each)) continue;
    const std::string_view field =
        known_meaning(key.substr(key.starts_with(each) ? each.size() : 0, key.size() - each.size())).field;
    if (!destination_of(field).empty()) return field;
  }
  return {};
}

/// Whether a heading is like "c/kWh" or "Tariff rate".
bool is_price(const Words& words) {
  const auto per =
      std::ranges::find_if(words, [](const std::string& word) { return is_among(word, "per /"); });
  const bool is_of_tariff = has_any_of(words, "tariff tarif tarrif") && !has_any_of(words, "index code id");
  // "Units/kWh" and "Amount / units" only give two names for one thing.
  const bool has_two_names =
      per != words.end() && *per == "/" && has_any_of({words.begin(), per}, "units amount credit");
  return (!has_two_names && has_any_of({per, words.end()}, "kwh kl m3 litre liter unit")) ||
         (is_of_tariff && has_any_of(words, "price prices rate cost fee charge prix harga preco $"));
}

/// The meaning of a heading that speaks of a unit, such as "Volume (litres)".
Meaning meaning_by_unit(const Words& words) {
  const Unit* unit = unit_mentioned(words);
  if (unit == nullptr) return {};
  if (unit->measure == Unit::Measure::kPower)
    return has_any_of(words, "limit") ? Meaning{"watts", Sureness::kCandidate} : Meaning();
  if (unit->measure != Unit::Measure::kQuantity || unit->services[3] || !is_plain_amount(words)) return {};
  return {unit->services == kElectricity ? "kwh" : "units", Sureness::kCandidate};
}

Meaning likeness_of(std::string_view key, const Words& words) {
  Words stems = words;  // "ti2" is like "ti"
  for (const std::string& word : words) stems.push_back(word.substr(0, word.find_first_of("0123456789")));
  const auto* alike = std::ranges::find_if(kHeadings, [&](const Headings& each) {
    return std::ranges::any_of(base::split(each.likenesses, ' '), [&](std::string_view likeness) {
      return likeness.starts_with('*') ? key.find(likeness.substr(1)) != std::string_view::npos
                                       : has_any_of(stems, likeness);
    });
  });
  if (alike == kHeadings.end())
    return is_plain_amount(words) && services_mentioned(words).any() ? Meaning{"units", Sureness::kLikeness}
                                                                     : Meaning();
  const std::string_view destination = has_any_of(words, kNewWords) ? destination_of(alike->field) : "";
  return {destination.empty() ? alike->field : destination, Sureness::kLikeness};
}

}  // namespace

const std::vector<std::string>& field_names() {
  static const std::vector<std::string> kNames = [] {
    std::vector<std::string> names;
    names.reserve(kHeadings.size() + kSaleHeadings.size() + 1);
    for (const Headings& each : kHeadings) names.emplace_back(each.field);
    for (const Headings& each : kSaleHeadings) names.emplace_back(each.field);
    names.emplace_back(kOther);
    return names;
  }();
  return kNames;
}

std::string_view in_words(std::string_view field) {
  if (is_of_sale(field)) return std::ranges::find(kSaleHeadings, field, &Headings::field)->in_words;
  const auto* found = std::ranges::find(kHeadings, field, &Headings::field);
  return found == kHeadings.end() ? "not to be read" : found->in_words;
}

Meaning meaning_of(std::string_view heading) {
  constexpr std::size_t kLongestHeadingBytes = 256;
  heading = heading.substr(0, kLongestHeadingBytes);
  const std::string key =
      heading_key(base::replace_all(base::replace_all(std::string(heading), "№", ""), "°", ""));
  const Words words = words_of(heading);
  if (is_price(words)) return {};
  // Any other sign may change the meaning: "Units (€)" is money.
  if (!has_any_of(words, "$ %")) {
    if (const Meaning known = known_meaning(key); !known.field.empty()) return known;
    if (const std::string_view part = qualified_part(key, kNewWords); !part.empty())
      return {destination_of(part), Sureness::kCustom};
    if (const std::string_view part = qualified_part(key, kOldWords); !part.empty())
      return {part, Sureness::kCandidate, true};
    if (const Meaning measured = meaning_by_unit(words); !measured.field.empty()) return measured;
  }
  return likeness_of(key, words);
}

Meaning meaning_in_history(std::string_view heading) {
  // Without its capital or its gap, this is another word.
  if (is_among(base::trim(heading), "toKen ToKen") || words_of(heading) == Words{"to", "ken"})
    return {"new_ken", Sureness::kName};
  const std::string key = heading_key(heading);
  for (const Headings& each : kSaleHeadings) {
    if (is_among(key, each.names)) return {each.field, Sureness::kName};
    if (is_among(key, each.customs)) return {each.field, Sureness::kCustom};
  }
  return {};
}

bool is_of_sale(std::string_view field) {
  return std::ranges::count(kSaleHeadings, field, &Headings::field) > 0;
}

std::string_view subject_of(std::string_view field) {
  if (is_among(field, "kwh units transfer_amount currency")) return "amount";
  return is_among(field, "meter pan id_record") ? "meter" : field;
}

bool is_key_part(std::string_view field) { return is_among(field, "sgc krn ti ea tct ken"); }

bool is_destination(std::string_view field) { return field.starts_with("to_"); }

bool is_old_or_new(const Words& heading) {
  return !heading.empty() && (is_among(heading.front(), kNewWords) || is_among(heading.front(), kOldWords)) &&
         has_only({heading.begin() + 1, heading.end()},
                  "key keys values settings config configuration details");
}

bool is_new(const Words& heading) { return has_any_of(heading, "new replacement"); }

bool must_hold_service(const Words& heading) { return is_among(base::join(heading, ""), kServiceHeadings); }

bool names_party_or_place(const Words& heading) {
  return has_any_of(heading,
                    "name names initial initials surname customer client owner tenant employer occupation "
                    "address street road town city suburb village locality location landmark region district "
                    "province postcode wing room email nom adresse nome endereco nama alamat") &&
         !has_any_of(heading, "type kind class category service utility product tariff meter status");
}

bool may_name_kind(const Words& heading) {
  return has_any_of(heading, "type kind class category group product item sku service svc");
}

bool may_hold_short_number(const Words& heading) {
  return has_any_of(
      heading, "row line ward zone route block floor flat house unit day month count price phase phases");
}

bool holds_unrelated_number(const Words& heading) {
  return heading.empty() || may_hold_short_number(heading) || names_party_or_place(heading) ||
         has_any_of(heading,
                    "no nr number sn id account acct ref reference postal zip pin plot stand erf area date "
                    "period cycle branch book gl age note notes fee cost paid balance debt arrears reading "
                    "grant salary income");
}

std::string heading_key(std::string_view heading) {
  std::string key = base::to_lower(heading);
  std::erase_if(key, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9') && (c & 0x80) == 0; });
  return key;
}

}  // namespace documents::lists
