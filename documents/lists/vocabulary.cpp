#include "documents/lists/vocabulary.h"

#include <algorithm>
#include <array>

#include "base/text.h"

namespace documents::lists {
namespace {

using Measure = Unit::Measure;

struct ServiceWords {
  std::string_view name;
  std::string_view spellings;
  std::string_view initials;
};

// English comes first, and then other languages of places that use STS.
constexpr std::array<ServiceWords, 4> kServices{{
    {"electricity",
     "electricity electric electrical elec elect electr electricite electricidade electricidad eletricidade "
     "elektrisiteit elektrik listrik umeme strom ugesi كهرباء الكهرباء বিদ্যুৎ बिजली электро электричество "
     "электроэнергия 电",
     "e el ele em power energy fbe pln"},
    {"water", "water wtr eau agua hidrometro wasser maji amanzi ماء مياه الماء المياه পানি पानी вода 水",
     "w wa wt wat wm h2o air su fbw pdam"},
    {"gas", "gas gaz lpg gesi غاز الغاز গ্যাস गैस газ 燃气", "g ga gs gm"},
    {"time", "time", "t"},
}};

constexpr std::string_view kFillers =
    "prepaid prepayment pre pp sts meters meter zahler credit tokens token currency service supply is";
constexpr std::string_view kCustomerClasses = "residential domestic household commercial business industrial";
constexpr std::string_view kAmountWords = "units unit amount amt credit quantity qty volume vol energy in of";
constexpr std::string_view kNegations = "not non no never un without";
// Before one of these, a word tells of a place or a thing, and not of the meter.
constexpr std::string_view kPlacesAndThings =
    "street st road rd avenue ave lane drive close way works tower park ltd limited co company tank stove "
    "cooker heater geyser fence pump pipe leak station vendor drain gate driveway entrance toilet";

constexpr Services kWaterOrGas{0b0110};

// The first that a text mentions is its unit.
constexpr std::array<Unit, 18> kUnits{{
    {"thousands or the like",
     "00 000 000s x10 x100 x1000 k thousand thousands hundreds million millions tenths tenth",
     Measure::kForeign},
    {"gallons", "gal gals gallon gallons kgal", Measure::kForeign},
    {"cubic feet", "ft3 cf ccf mcf hcf cuft feet ft", Measure::kForeign},
    {"another unit",
     "ml megalitres megaliters hl dal dl cl dm3 cm3 gwh hwh kvah kvarh kva amps amp mj gj kj btu mmbtu therm "
     "therms kg kgs tonnes tons lb lbs %",
     Measure::kForeign},
    {"MWh", "mwh megawatthours", Measure::kQuantity, kElectricity, 1000},
    {"kWh", "kwh kwhs kwhr kwhrs kilowatthours квтч", Measure::kQuantity, kElectricity},
    {"Wh", "wh whr whs watthours втч", Measure::kQuantity, kElectricity, 1, 1000},
    {"kL", "kl kls kilolitre kilolitres kiloliter kiloliters", Measure::kQuantity, kWaterOrGas},
    {"m3", "m3 cbm cubic cum cubicmetres cubicmeters", Measure::kQuantity, kWaterOrGas},
    {"litres", "l lt lts ltr ltrs litre litres liter liters litro litros lita لتر লিটার л литры литров 升",
     Measure::kQuantity, kWaterOrGas, 1, 1000},
    {"hours", "hours hour hrs", Measure::kQuantity, kTime, 60},
    {"minutes", "minutes mins", Measure::kQuantity, kTime},
    {"MW", "mw megawatts", Measure::kPower, {}, 1'000'000},
    {"kW", "kw kilowatt kilowatts", Measure::kPower, {}, 1000},
    {"watts", "w watt watts", Measure::kPower},
    {"cents", "c cents cent centimes centavos kobo paisa pesewas", Measure::kMoney, {}, 1, 100},
    {"money",
     "$ money cash usd eur gbp zar r rand rands ngn naira kes ksh kshs tzs tsh ugx shillings ghs cedis xof "
     "xaf cfa fcfa inr rs rupees idr rp rupiah bdt tk taka zmw mwk kwacha rwf etb birr mzn aoa egp dollars "
     "euros",
     Measure::kMoney},
    {"days", "days", Measure::kForeign},
}};

/// Spells a unit of several words as one, and parts one that is glued on, as in "unitslitres".
Words with_whole_units(const Words& words) {
  std::string text = ' ' + base::join(words, " ") + ' ';
  for (const auto& [apart, whole] :
       std::initializer_list<std::pair<const char*, const char*>>{{" kilo ", " kilo"},
                                                                  {" mega ", " mega"},
                                                                  {"watt hours ", "watthours "},
                                                                  {"watt hour ", "watthours "},
                                                                  {"w h ", "wh "},
                                                                  {"w / h ", "wh "},
                                                                  {"вт ч ", "втч "},
                                                                  {" m 3 ", " m3 "},
                                                                  {" cu m ", " m3 "},
                                                                  {" cu ft ", " ft3 "},
                                                                  {" x 10", " x10"},
                                                                  {" cubic metres ", " m3 "},
                                                                  {" cubic meters ", " m3 "}})
    text = base::replace_all(std::move(text), apart, whole);
  Words whole;
  for (std::string_view word : base::split(base::trim(text), ' ')) {
    for (const std::string_view start :
         {"units", "amount", "credit", "energy", "volume", "quantity", "qty"}) {
      if (word.size() < start.size() + 2 || !word.starts_with(start)) continue;
      whole.emplace_back(start);
      word.remove_prefix(start.size());
    }
    whole.emplace_back(word);
  }
  return whole;
}

const Unit* unit_spelt(std::string_view word) {
  const auto* found =
      std::ranges::find_if(kUnits, [&](const Unit& each) { return is_among(word, each.spellings); });
  return found == kUnits.end() ? nullptr : found;
}

/// Takes off a number or a filler that is glued on, as in "WATER6", "E01", "PREPAIDGAS" and "Watermeter".
std::string_view stem_of(std::string_view word) {
  static const std::vector<std::string_view> kGlued = base::split(kFillers, ' ');
  word = word.substr(0, word.find_first_of("0123456789"));
  for (const std::string_view filler : kGlued) {
    if (filler == "is") continue;  // too many words end so
    if (word.starts_with(filler)) word.remove_prefix(filler.size());
    if (word.ends_with(filler)) word.remove_suffix(filler.size());
  }
  return word;
}

Services service_spelt(std::string_view word, std::string_view ServiceWords::* list) {
  const std::string_view stem = stem_of(word);
  Services found;
  for (std::size_t at = 0; at < kServices.size(); ++at)
    found[at] = is_among(word, kServices[at].*list) || (stem != word && is_among(stem, kServices[at].*list));
  return found;
}

/// Whether the word at this place is said of the meter, as "water" is not in "no water" or "water tank".
bool is_asserted(const Words& words, std::size_t at) {
  return (at == 0 || !is_among(words[at - 1], kNegations)) &&
         (at + 1 == words.size() || !is_among(words[at + 1], kPlacesAndThings));
}

bool asserts_any_of(const Words& words, std::string_view list) {
  for (std::size_t at = 0; at < words.size(); ++at) {
    if (is_among(words[at], list) && is_asserted(words, at)) return true;
  }
  return false;
}

}  // namespace

bool is_among(std::string_view word, std::string_view list) {
  for (std::size_t at = 0; !word.empty() && (at = list.find(word, at)) != std::string_view::npos; ++at) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' ')) return true;
  }
  return false;
}

bool has_any_of(const Words& words, std::string_view list) {
  return std::ranges::any_of(words, [&](const std::string& word) { return is_among(word, list); });
}

bool has_only(const Words& words, std::string_view list) {
  return std::ranges::all_of(words, [&](const std::string& word) { return is_among(word, list); });
}

std::string to_string(Services services) {
  std::vector<std::string> names;
  for (std::size_t at = 0; at < kServices.size(); ++at) {
    if (services[at]) names.emplace_back(kServices[at].name);
  }
  return base::join(names, " or ");
}

Services services_mentioned(const Words& words) {
  Services found;
  for (std::size_t at = 0; at < words.size(); ++at) {
    const Services spelt = service_spelt(words[at], &ServiceWords::spellings);
    if (spelt.any() && is_asserted(words, at)) found |= spelt;
  }
  return found & ~kTime;  // that word is mostly about something else
}

Services service_named(const Words& words) {
  Services found;
  for (const std::string& word : words) {
    const Services named = service_spelt(word, &ServiceWords::spellings);
    if (named.none() && !is_among(word, kFillers)) return {};
    found |= named;
  }
  return found.count() == 1 ? found : Services();
}

Services service_abbreviated(const Words& words) {
  const auto is_code = [](const std::string& word) { return !is_among(word, kFillers); };
  if (std::ranges::count_if(words, is_code) != 1) return {};
  const std::string& code = *std::ranges::find_if(words, is_code);
  // "T1" is rather a tariff or a transformer.
  return service_spelt(code, &ServiceWords::initials) & ~(code == "t" ? Services() : kTime);
}

const Unit* unit_mentioned(const Words& words) {
  const Words whole = with_whole_units(words);
  const Unit* first = nullptr;
  for (std::size_t at = 0; at < whole.size(); ++at) {
    const Unit* unit = unit_spelt(whole[at]);
    // "100 litres", "0.1 kWh" and "kWh/10" are units of their own.
    const bool is_multiplied = at > 0 && is_among(whole[at - 1], "1 01 10 100 1000");
    const bool is_divided =
        at + 2 < whole.size() && whole[at + 1] == "/" && is_among(whole[at + 2], "10 100 1000");
    if (unit != nullptr && (is_multiplied || is_divided)) unit = kUnits.data();
    if (unit != nullptr && (first == nullptr || unit < first)) first = unit;
  }
  return first;
}

const Unit* unit_spoken_of(const Words& words) {
  const Words whole = with_whole_units(words);
  Words clear;
  for (std::size_t at = 0; at < whole.size(); ++at) {
    const bool is_after_number = at > 0 && base::is_digits(whole[at - 1]);
    const bool is_unclear = is_among(
        whole[at], "k c r w % rs tk rp cum ft feet cf dal lt days hours hour hrs minutes mins kg amp");
    if (!is_unclear && !base::is_digits(whole[at]) && (whole[at] != "l" || is_after_number))
      clear.push_back(whole[at]);
  }
  return unit_mentioned(clear);
}

const Unit* unit_named(const Words& words) {
  const Words whole = with_whole_units(words);
  return whole.size() == 1 ? unit_spelt(whole.front()) : nullptr;
}

bool has_unit_alone(const Words& words) {
  constexpr std::size_t kMostWords = 3;
  return words.size() <= kMostWords && !has_only(words, "c k r w 00 000") && unit_named(words) != nullptr;
}

bool is_plain_amount(const Words& words) {
  const Words whole = with_whole_units(words);
  const bool is_one_letter = whole.size() == 1 && whole.front().size() < 2;
  return !is_one_letter && std::ranges::all_of(whole, [](const std::string& word) {
    return is_among(word, kAmountWords) || unit_spelt(word) != nullptr ||
           service_spelt(word, &ServiceWords::spellings).any();
  });
}

Code algorithm_named(const Words& words) {
  if (has_only(words, "ea 7 07 sta ea7 ea07") && has_any_of(words, "sta ea7 ea07")) return 7;
  if (has_only(words, "ea 1 11 misty misty1 ea11") && has_any_of(words, "misty misty1 ea11")) return 11;
  if (words.size() != 2 || words.front() != "ea" || !is_among(words.back(), "7 07 11")) return std::nullopt;
  return words.back() == "11" ? 11 : 7;
}

std::vector<std::int64_t> codes_mentioned(const Words& words, std::string_view field) {
  std::vector<std::int64_t> codes;
  for (std::size_t at = 0; at < words.size(); ++at) {
    const std::string_view word = words[at];
    if (field == "ea" && word == "misty1") codes.push_back(11);
    if (!word.starts_with(field)) continue;
    const bool is_apart = word == field && at + 1 < words.size();
    const Code code = base::parse_number<int>(is_apart ? words[at + 1] : word.substr(field.size()));
    if (code && (field != "ea" || code == 7 || code == 11)) codes.push_back(*code);
  }
  return codes;
}

Code carrier_named(const Words& words) {
  if (has_only(words, "1 01 magnetic card") && has_any_of(words, "magnetic card")) return 1;
  if (has_only(words, "2 02 numeric keypad") && has_any_of(words, "numeric keypad")) return 2;
  return std::nullopt;
}

bool says_only_prepaid(const Words& cell) {
  return !has_any_of(cell, "currency") && std::ranges::all_of(cell, [](const std::string& word) {
    return is_among(word, kFillers) || is_among(word, kCustomerClasses);
  });
}

bool says_no(const Words& cell) { return has_only(cell, "0 00 n no non nao false off none null nil a /"); }

bool says_blocked(const Words& heading, const Words& cell) {
  constexpr std::string_view kBlocks =
      "blocked blacklisted barred suspended stolen decommissioned bloque bloquee bloqueado bloqueada "
      "diblokir blokir gesperrt imefungwa محظور";
  constexpr std::string_view kStates =
      "block locked disabled inactive deactivated closed cancelled canceled removed retired scrapped "
      "terminated disconnected hold inactif inactivo inativo";
  if (cell.empty()) return false;
  const auto is_flag_for = [&](std::string_view list) {
    return has_any_of(heading, list) && std::ranges::all_of(heading, [&](const std::string& word) {
             return is_among(word, list) ||
                    is_among(word,
                             "is meter vend vending sales flag status reason at on date since by y n /");
           });
  };
  if (is_flag_for(kBlocks) || is_flag_for("isblocked locked disabled inactive blacklist") ||
      (is_flag_for("block blocking") && has_any_of(heading, "reason date")))
    return !says_no(cell) && !has_any_of(cell, "not unblocked active ok");
  if (is_flag_for("block"))
    return has_only(cell, "y yes true") || has_any_of(cell, kBlocks);  // or an address
  if (is_flag_for("active isactive enabled allow allowed can") && has_only(cell, "0 n no false")) return true;
  if (has_only(cell, "do not no stop vend vending sell") && has_any_of(cell, "not no stop") &&
      has_any_of(cell, "vend vending sell"))
    return true;
  return asserts_any_of(cell, kBlocks) ||
         (has_any_of(heading, "status state statut etat estado hali active") &&
          asserts_any_of(cell, kStates));
}

}  // namespace documents::lists
