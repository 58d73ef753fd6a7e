#pragma once

#include <bitset>
#include <string>
#include <vector>

#include "documents/lists/intent.h"

// The words by which a list says what its meters measure, in which unit, with which algorithm, and that one
// is blocked. They stand in headings, cells and titles. Each function takes the result of words_of().

namespace documents::lists {

using Words = std::vector<std::string>;

/// Whether a list of words with spaces between has this one.
bool is_among(std::string_view word, std::string_view list);
bool has_any_of(const Words& words, std::string_view list);
bool has_only(const Words& words, std::string_view list);

/// What meters measure: a bit for each of the subclasses 0 to 3, which are electricity, water, gas and time.
using Services = std::bitset<4>;
inline constexpr Services kElectricity{0b0001};
inline constexpr Services kWater{0b0010};
inline constexpr Services kTime{0b1000};

/// Names them, as in "water or gas".
std::string to_string(Services services);

/// The services that a text speaks of, unless it does so as "Water Street" or "no water" does.
Services services_mentioned(const Words& words);
/// The one service of a text that says no more than "Water" or "Prepaid gas meter" does. Otherwise none.
Services service_named(const Words& words);
/// The service of a text that may be a code for it, such as "W" or "W01". Otherwise none.
Services service_abbreviated(const Words& words);

struct Unit {
  enum class Measure {
    kQuantity,
    kMoney,
    kPower,
    kForeign,  ///< one that is not converted, such as gallons or thousands
  };

  std::string_view name;
  std::string_view spellings;
  Measure measure = Measure::kQuantity;
  Services services;  ///< those that a quantity may be of
  // So many of a receipt's units, such as kWh or kL, per so many of these.
  int times = 1;
  int per = 1;
};

/// The unit that a heading or a number's label speaks of, or null.
const Unit* unit_mentioned(const Words& words);
/// The same of running text, in which letters and short words may be anything.
const Unit* unit_spoken_of(const Words& words);
/// The unit of a text that says nothing else, or null.
const Unit* unit_named(const Words& words);
/// Whether a cell is a unit's name, and no likely initial of something else.
bool has_unit_alone(const Words& words);
/// Whether a heading has only words for an amount, a service and a unit, as "Water credit (kL)" has.
bool is_plain_amount(const Words& words);

/// The EA of a text such as "MISTY1" or "07 STA". A bare number has none.
Code algorithm_named(const Words& words);
/// The numbers that a text gives a part of the key, as "Model X (EA07)" and "SGC: 123457" do.
std::vector<std::int64_t> codes_mentioned(const Words& words, std::string_view field);
/// The TCT of a text such as "keypad".
Code carrier_named(const Words& words);

/// Whether a cell, under its heading, says that its meter is not to be sold to.
bool says_blocked(const Words& heading, const Words& cell);
/// Whether a cell says no more than "Prepaid", "STS meter" or "Residential" does.
bool says_only_prepaid(const Words& cell);
/// Whether a cell says no, or nothing: "0", "-", "N/A".
bool says_no(const Words& cell);

}  // namespace documents::lists
