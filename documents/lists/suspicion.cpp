#include "documents/lists/suspicion.h"

#include <algorithm>

#include <fmt/core.h>

#include "base/text.h"
#include "documents/lists/amounts.h"
#include "documents/lists/cells.h"
#include "documents/lists/meter_row.h"
#include "documents/unicode.h"

namespace documents::lists {
namespace {

using Suspicion = std::optional<Question>;

/// A cell that is not empty, in a column that is not read. Each rule returns the question that it sees.
class Suspect {
 public:
  Suspect(const Sheet& sheet, const Column& column)
      : sheet_(sheet), column_(column), text_(sheet.row()[column.at].text), words_(words_of(text_)) {}

  Suspicion split_amount() const;
  Suspicion code_by_heading() const;
  Suspicion amount_by_heading() const;
  Suspicion service() const;
  Suspicion unit() const;
  Suspicion algorithm() const;
  Suspicion supply_group() const;
  Suspicion block() const;

 private:
  /// As in "The column 'Kind' has 'Water' in row 3".
  std::string finding() const {
    return fmt::format(
        "{} has {} in row {}",
        column_.heading.empty() ? "The first column" : "The column " + in_quotes(column_.heading),
        in_quotes(text_), sheet_.row().number);
  }
  std::string is_it(std::string_view what) const {
    return fmt::format("Is the column {} {}? It has {} in row {}", in_quotes(column_.heading), what,
                       in_quotes(text_), sheet_.row().number);
  }
  bool all_sampled_are(int Sample::* kind) const { return column_.sample.*kind == column_.sample.filled; }
  bool has_digits() const {
    return with_plain_digits(text_).find_first_of("0123456789") != std::string::npos;
  }
  /// Whether a part of the row's key comes from an option, or from nowhere.
  bool lacks_own(std::string_view field) const {
    return sheet_[field].empty() && !goes_by_record(sheet_) && (field == "ken" || !has_id_record(sheet_));
  }
  std::string beside_option(std::string_view field) const;
  Suspicion rival() const;
  Services services_suggested() const;
  bool has_unknown_service(bool is_stated) const;

  const Sheet& sheet_;
  const Column& column_;
  const std::string& text_;
  Words words_;
};

std::string Suspect::beside_option(std::string_view field) const {
  const Code option = sheet_.intent().option_for(field);
  return option ? fmt::format(", where the option gives {}", *option) : "";
}

Suspicion Suspect::split_amount() const {
  const Row& row = sheet_.row();
  const std::size_t at = column_.at;
  if (at == 0 || !row[at].splits_at_comma || !row[at - 1].splits_at_comma || text_.size() > 3 ||
      !base::is_digits(text_) || !base::is_digits(row[at - 1].text))
    return std::nullopt;
  const auto before = std::ranges::find(sheet_.columns(), at - 1, &Column::at);
  if (before == sheet_.columns().end() || !before->is_read || subject_of(before->meaning.field) != "amount")
    return std::nullopt;
  // A split gives the row one cell too many, unless its writer left the last one out. That is unlikely of a
  // row that goes on after the number, where the last heading then has a value.
  const std::size_t width = sheet_.table().headings.size();
  const bool is_full = row.cells.size() == width && at + 1 < width && !row.cells.back().text.empty();
  if (is_full || (row.cells.size() <= width && may_hold_short_number(column_.words))) return std::nullopt;
  const std::string& whole = row[at - 1].text;
  return about(
      column_,
      fmt::format("In row {0}, the amount may be {1}.{2}{3}, split at a comma. If so, write it with a "
                  "point or in quotation marks. Or does {2} belong under {4}?",
                  row.number, whole, text_, text_.size() == 3 ? " or " + whole + text_ : "",
                  in_quotes(column_.heading)));
}

/// Another column gives the same field.
Suspicion Suspect::rival() const {
  const auto [field, sureness, is_old] = column_.meaning;
  // Beside "Old TI", a plain "TI" is the present one, unless the list is for a change that it does not name.
  const bool is_past = is_old && (sheet_.intent().task != Intent::Task::kKeyChange ||
                                  sheet_.column("to_" + std::string(field)) != nullptr);
  const Column& read = *sheet_.column(field);
  const Code own = fitting_code(text_, field);
  if (sureness < Meaning::Sureness::kCandidate || is_past || !own ||
      own == fitting_code(sheet_[field], field) || read.meaning.sureness == Meaning::Sureness::kGiven)
    return std::nullopt;
  return about(
      column_,
      fmt::format("The columns {} and {} differ in row {}. The first is read as {}.", in_quotes(read.heading),
                  in_quotes(column_.heading), sheet_.row().number, in_words(field)),
      {std::string(field)});
}

Suspicion Suspect::code_by_heading() const {
  const std::string_view field = column_.meaning.field;
  if (!is_key_part(field) && !is_destination(field) && field != "subclass") return std::nullopt;
  if (!sheet_.intent().uses(field)) return std::nullopt;
  if (!sheet_[field].empty()) return rival();
  if (is_key_part(field) && !lacks_own(field)) return std::nullopt;
  const Code code = fitting_code(text_, field);
  const bool is_like_price = field.ends_with("ti") && code && text_.find_first_of(".,") != std::string::npos;
  if (code && code == sheet_.intent().option_for(field) && !is_like_price) return std::nullopt;
  const std::string question = is_it(in_words(field));
  if (is_like_price) return about(column_, question + ", which looks like a price.", {std::string(field)});
  if (code) return about(column_, question + beside_option(field) + '.', {std::string(field)});
  if (text_ == kNotCalculated)
    return about(column_, fmt::format("{}, which {}", question, sheet_.row()[column_.at].doubt));
  // A tariff may be given by its name. Anything else is a number, so "Key Account: yes" is no key.
  if (!is_among(field, "ti to_ti ea") && !has_digits()) return std::nullopt;
  return about(
      column_,
      fmt::format("{}, which may stand for {} but is not its number. If so, put the numbers in a column {}.",
                  finding(), in_words(field), field));
}

Suspicion Suspect::amount_by_heading() const {
  if (subject_of(column_.meaning.field) != "amount" || !sheet_.intent().uses("kwh") ||
      (!has_digits() && text_ != kNotCalculated))
    return std::nullopt;
  // A blank amount sells nothing, so a column of amounts settles this for every row.
  if (std::ranges::any_of(sheet_.columns(), [](const Column& each) {
        return each.is_read && subject_of(each.meaning.field) == "amount";
      }))
    return std::nullopt;
  const Unit* unit = column_.unit;
  if (unit == nullptr) return about(column_, is_it("energy or money") + '.', {"kwh", "units", "currency"});
  const std::string question = fmt::format("{}, in {}.", is_it("the credit to issue"), unit->name);
  if (unit->measure == Unit::Measure::kMoney) return about(column_, question, {"currency"});
  if (unit->measure == Unit::Measure::kQuantity)
    return about(column_, question, {unit->services == kElectricity ? "kwh" : "units"});
  return about(column_, question + " That is not converted, so give any credit in kWh, kL, litres or m3.");
}

Services Suspect::services_suggested() const {
  const Sample& sample = column_.sample;
  if (const Services named = service_named(words_);
      named.any() && (!named[3] || all_sampled_are(&Sample::services)))
    return named;
  if (names_party_or_place(column_.words)) return {};
  if (all_sampled_are(&Sample::services) && !may_hold_short_number(column_.words) &&
      (sample.distinct.size() > 1 || column_.meaning.field == "service"))
    return service_abbreviated(words_);
  return sample.has_few_values() || 2 * sample.mentions >= sample.filled ? services_mentioned(words_)
                                                                         : Services();
}

/// Whether the heading is one for services, and the cell may be a word or a code for one that we do not know.
bool Suspect::has_unknown_service(bool is_stated) const {
  if (column_.meaning.field != "service" || !sheet_["subclass"].empty() || !sheet_["service"].empty())
    return false;
  if (text_ == kNotCalculated) return true;
  const bool is_mixed = column_.sample.distinct.size() > 1;
  if (must_hold_service(column_.words)) return is_mixed || (!is_stated && !says_no(words_));
  return is_mixed && !is_stated && all_sampled_are(&Sample::subclasses);
}

Suspicion Suspect::service() const {
  if (!sheet_.intent().uses("service")) return std::nullopt;
  // A column such as "Water (kL)" or "Is gas" speaks through its heading.
  const Unit* unit = column_.unit;
  Services headed = service_named(column_.words);
  if ((unit != nullptr || column_.services.any()) && is_plain_amount(column_.words))
    headed = column_.services.any() ? column_.services : unit->services;
  headed = says_no(words_) ? Services() : headed.reset(3);
  const Services suggested = services_suggested();
  if (headed.none() && suggested.none() && column_.meaning.field != "service") return std::nullopt;
  const Services left = services_left(sheet_);
  const Services taken = service_among(left, sheet_);
  const std::string but = taken.none() ? "" : ", but the row would be for " + to_string(taken);
  if (headed.any() && (headed & taken).none()) {
    return about(column_, fmt::format("{}. That seems to be for {}{}.", finding(), to_string(headed), but),
                 has_digits() && sheet_.column("units") == nullptr && sheet_.column("kwh") == nullptr
                     ? Words{"units"}
                     : Words());
  }
  if (suggested.any() ? (suggested & taken).any() : !has_unknown_service(!left.all())) return std::nullopt;
  const std::string question = is_it("the kind of credit") + but + '.';
  if (all_sampled_are(&Sample::subclasses)) return about(column_, question, {"subclass"});
  if (all_sampled_are(&Sample::services) || all_sampled_are(&Sample::mentions))
    return about(column_, question, {"service"});
  return about(column_,
               question + " If so, write electricity, water, gas or time in each row of a column Service.");
}

Suspicion Suspect::unit() const {
  if (!sheet_.intent().uses("unit") || names_party_or_place(column_.words) || !has_unit_alone(words_))
    return std::nullopt;
  const Unit& said = *unit_named(words_);
  const bool is_money = said.measure == Unit::Measure::kMoney;
  // A price's currency may stand beside any amount, and a word such as "days" in any column.
  if (said.measure != Unit::Measure::kQuantity && !all_sampled_are(&Sample::units)) return std::nullopt;
  if (said.measure == Unit::Measure::kPower || (is_money && (said.per == 1 || sheet_["currency"].empty())))
    return std::nullopt;
  const Unit* own = unit_of_amount(sheet_);
  const Services taken = service_among(services_left(sheet_), sheet_);
  const bool is_as_read =
      own != nullptr ? own->per == said.per && own->times == said.times : said.per == said.times;
  const bool is_scaled = sheet_.intent().option_over("kwh").empty() && sheet_["transfer_amount"].empty();
  if ((said.services & taken).any() && (is_as_read || !is_scaled)) return std::nullopt;
  return about(column_, is_it(in_words("unit")) + '.',
               all_sampled_are(&Sample::units) ? Words{"unit"} : Words());
}

Suspicion Suspect::algorithm() const {
  if (names_party_or_place(column_.words)) return std::nullopt;
  Code said = algorithm_named(words_);
  if (!said && column_.meaning.field.empty() && all_sampled_are(&Sample::algorithms) &&
      !holds_unrelated_number(column_.words) && lacks_own("ea"))
    said = fitting_code(text_, "ea");
  if (!said || goes_by_record(sheet_) || has_id_record(sheet_)) return std::nullopt;
  const Code taken = sheet_["ea"].empty() ? sheet_.intent().defaults.ea : fitting_code(sheet_["ea"], "ea");
  if (said == taken) return std::nullopt;
  return about(column_,
               is_it(in_words("ea")) + (taken ? fmt::format(", but the row would have {}.", *taken) : "."),
               {"ea"});
}

Suspicion Suspect::supply_group() const {
  // Meters share their groups, where they do not share their accounts.
  const Sample& sample = column_.sample;
  const bool is_shared = sample.has_few_values() && std::ssize(sample.distinct) < sample.filled;
  if (!is_shared || !all_sampled_are(&Sample::supply_groups) || !column_.meaning.field.empty() ||
      holds_unrelated_number(column_.words) || !lacks_own("sgc") ||
      fitting_code(text_, "sgc") == sheet_.intent().defaults.sgc)
    return std::nullopt;
  return about(column_, is_it(in_words("sgc")) + beside_option("sgc") + '.', {"sgc"});
}

/// An import goes on, and warns of each such meter.
Suspicion Suspect::block() const {
  if (sheet_.intent().task == Intent::Task::kImport || !shows_block(sheet_, column_)) return std::nullopt;
  return about(
      column_,
      finding() + ", so that meter seems to be blocked. If it is to get no token, take its row out.");
}

}  // namespace

Question about(const Column& column, std::string text, std::vector<std::string> fields) {
  if (pasteable(column.heading).empty())
    return {base::replace_all(text, "the column ''", "the first column") +
            " Name that column in the header row."};
  fields.emplace_back(kOther);
  return {std::move(text), pasteable(column.heading), std::move(fields)};
}

std::optional<Question> suspect(const Sheet& sheet, const Column& column) {
  if (sheet.row()[column.at].text.empty() || column.meaning.sureness == Meaning::Sureness::kGiven)
    return std::nullopt;
  const Suspect cell(sheet, column);
  for (const auto rule :
       {&Suspect::amount_by_heading, &Suspect::service, &Suspect::code_by_heading, &Suspect::unit,
        &Suspect::algorithm, &Suspect::supply_group, &Suspect::block, &Suspect::split_amount}) {
    try {
      if (Suspicion question = (cell.*rule)()) return question;
    } catch (const std::runtime_error&) {
      continue;  // the row is at fault, which its reader will say
    }
  }
  return std::nullopt;
}

}  // namespace documents::lists
