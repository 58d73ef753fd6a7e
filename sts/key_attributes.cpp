#include "sts/key_attributes.h"

#include <bit>
#include <cmath>
#include <map>

#include "base/text.h"
#include "sts/refusal.h"

namespace sts {
namespace {

constexpr std::int64_t kNoUnitLimit = 999'999'999;
constexpr std::uint32_t kNoCurrencyLimit = 0xFFFFFFFF;

class Cards {
 public:
  explicit Cards(std::string_view text) {
    for (const std::string_view card : base::split(text, ';')) {
      if (card.empty()) continue;
      if (card.size() < 3 || !values_.emplace(card.substr(0, 3), card.substr(3)).second) {
        throw Refusal(Fault::kParamRange, "The key attribute {} is cut short or repeated.",
                      base::quote(card));
      }
    }
  }

  bool has(std::string_view name) const { return values_.contains(name); }

  std::string_view text(std::string_view name) const {
    if (!has(name)) throw Refusal(Fault::kParamRange, "The key attribute {} is missing.", name);
    return values_.at(name);
  }

  std::int64_t number(std::string_view name, std::size_t least_digits, std::size_t most_digits,
                      int radix = 10) const {
    const std::string_view digits = text(name);
    const auto value = base::parse_number<std::uint64_t>(digits, radix);
    if (!value || digits.size() < least_digits || digits.size() > most_digits) throw malformed(name);
    return static_cast<std::int64_t>(*value);
  }

  base::UtcSecond time(std::string_view name) const {
    const auto value = base::parse_timestamp(text(name));
    if (!value) throw malformed(name);
    return *value;
  }

  Refusal malformed(std::string_view name) const {
    return {Fault::kParamRange, "The key attribute {} cannot be {}.", name, base::quote(text(name))};
  }

 private:
  std::map<std::string_view, std::string_view> values_;
};

KeyId read_id(const Cards& cards) {
  return {Sgc(cards.number("SGC", 10, 10), "The key attribute SGC"),
          Krn(cards.number("KRN", 1, 1), "The key attribute KRN")};
}

void read_limits(const Cards& cards, KeyAttributes& key) {
  if (cards.has("IUT")) key.issued_until = cards.time("IUT");
  if (cards.has("CLU")) key.cluster = cards.number("CLU", 1, 10);
  if (cards.has("SBM")) key.subclass_bitmap = static_cast<std::uint16_t>(cards.number("SBM", 4, 4, 16));
  if (cards.has("ULM") && cards.number("ULM", 1, 9) != kNoUnitLimit)
    key.units_left = cards.number("ULM", 1, 9);
  if (cards.has("CLM") && cards.number("CLM", 8, 8, 16) != kNoCurrencyLimit) {
    key.currency_left = std::bit_cast<float>(static_cast<std::uint32_t>(cards.number("CLM", 8, 8, 16)));
    if (!std::isfinite(*key.currency_left) || *key.currency_left < 0) throw cards.malformed("CLM");
  }
}

}  // namespace

KeyAttributes parse_cards(std::string_view text) {
  const Cards cards(text);
  const std::int64_t dkga = cards.number("DKG", 2, 2);
  if (dkga != 1 && dkga != 2 && dkga != 4) throw cards.malformed("DKG");
  KeyAttributes key{
      .id = read_id(cards),
      .type = static_cast<KeyType>(in_range(cards.number("KTC", 1, 1), 1, 3, "The key attribute KTC")),
      .dkga = static_cast<Dkga>(dkga),
      .base_date = BaseDate(base::to_minute(cards.time("BDT"))),
      .ken = Ken(cards.number("KEN", 3, 3), "The key attribute KEN"),
      .active_from = cards.time("ACT"),
  };
  read_limits(cards, key);
  if (cards.has("SGN")) key.name = cards.text("SGN");
  if (key.name.size() > 99 || !base::is_printable_ascii(key.name)) throw cards.malformed("SGN");
  if (cards.has("KCV")) key.check_value = fmt::format("{:06X}", cards.number("KCV", 6, 6, 16));
  if (cards.has("KSL")) key.slot = cards.text("KSL");
  if (cards.has("VND")) key.vending_allowed = cards.number("VND", 1, 1) != 0;
  return key;
}

std::optional<KeyId> find_key_id(std::string_view text) {
  try {
    return read_id(Cards(text));
  } catch (const Refusal&) {
    return std::nullopt;
  }
}

std::string to_cards(const KeyAttributes& key) {
  const bool from_module = !key.check_value.empty();
  std::string cards;
  const auto add = [&](bool present, const std::string& card) {
    if (present) cards += card + ';';
  };
  add(true, "ACT" + base::to_timestamp(key.active_from));
  add(true, "BDT" + base::to_timestamp(key.base_date.start()));
  add(from_module || key.currency_left,
      fmt::format("CLM{:08X}",
                  key.currency_left ? std::bit_cast<std::uint32_t>(*key.currency_left) : kNoCurrencyLimit));
  add(from_module || key.cluster != 0, fmt::format("CLU{}", key.cluster));
  add(true, fmt::format("DKG{:02}", static_cast<int>(key.dkga)));
  if (key.issued_until) add(true, "IUT" + base::to_timestamp(*key.issued_until));
  add(from_module, "KCV" + key.check_value);
  add(true, fmt::format("KEN{:03}", key.ken.value()));
  add(true, fmt::format("KRN{}", key.id.krn.value()));
  add(from_module, "KSL" + key.slot);
  add(true, fmt::format("KTC{}", static_cast<int>(key.type)));
  add(from_module || key.subclass_bitmap != 0xFFFF, fmt::format("SBM{:04X}", key.subclass_bitmap));
  add(true, fmt::format("SGC{:010}", key.id.sgc.value()));
  add(!key.name.empty(), "SGN" + key.name);
  add(from_module || key.units_left, fmt::format("ULM{}", key.units_left.value_or(kNoUnitLimit)));
  add(from_module, key.vending_allowed ? "VND1" : "VND0");
  return cards;
}

bool is_test_key(const KeyAttributes& key) {
  return key.check_value == "C33F45" || key.check_value == "6C3DE4" || key.check_value == "31CE7A";
}

}  // namespace sts
