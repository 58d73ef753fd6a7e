#include "documents/lists/intent.h"

#include "documents/lists/headings.h"

namespace documents::lists {

bool Intent::uses(std::string_view field) const {
  if (field == "reference") return task != Task::kImport;
  if (task == Task::kHistory) return field != "watts" && field != kOther && !field.empty();
  if (field == "watts") return task == Task::kPowerLimit;
  if (field == "unit") return task == Task::kCredit || task == Task::kPowerLimit;
  if (subject_of(field) == "amount") return task == Task::kCredit;
  if (field == "service" || field == "subclass") return task == Task::kCredit || task == Task::kPaymentMode;
  if (is_destination(field)) return task != Task::kImport;
  return is_key_part(field) || subject_of(field) == "meter";
}

Code Intent::option_for(std::string_view field) const {
  using Option = std::pair<std::string_view, Code>;
  for (const auto& [name, value] :
       {Option{"sgc", defaults.sgc}, Option{"krn", defaults.krn}, Option{"ti", defaults.ti},
        Option{"ea", defaults.ea}, Option{"tct", defaults.tct}, Option{"ken", defaults.ken},
        Option{"subclass", subclass}, Option{"to_sgc", to_sgc}, Option{"to_krn", to_krn},
        Option{"to_ti", to_ti}}) {
    if (name == field) return value;
  }
  return std::nullopt;
}

std::string_view Intent::option_over(std::string_view field) const {
  if (subject_of(field) == "amount" && issues()) {
    if (task != Task::kCredit) return task == Task::kKeyChange ? "--key-change" : "--management";
    if (kwh || transfer_amount) return kwh ? "--kwh" : "--amount";
  }
  if (field == "watts" && watts) return "--watts";
  if (field == "subclass" && subclass) return "--subclass";
  if (field == "to_sgc" && to_sgc) return "--to-sgc";
  if (field == "to_krn" && to_krn) return "--to-krn";
  return field == "to_ti" && to_ti ? "--to-ti" : "";
}

}  // namespace documents::lists
