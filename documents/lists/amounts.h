#pragma once

#include "documents/lists/sheet.h"

// What the present row of a sheet asks to have issued. Each function throws, saying what is wrong.

namespace documents::lists {

struct ListedCredit {
  std::int64_t subclass = 0;
  double transfer_amount = 0;
};

/// Returns nothing if neither the row nor an option gives an amount.
std::optional<ListedCredit> read_credit(const Sheet& sheet);

/// Returns nothing if neither the row nor an option gives a limit.
std::optional<double> read_watts(const Sheet& sheet);

/// The subclass of a token that is for one service, but is no credit.
std::int64_t read_service(const Sheet& sheet);

/// The services that the row's meter may be for, by all that its columns and the options say. That is all of
/// them if nothing says.
Services services_left(const Sheet& sheet);

/// The service that a token is then for. Returns none if that takes a guess.
Services service_among(Services left, const Sheet& sheet);

/// The unit in which the row gives its amount, or null if it names none.
const Unit* unit_of_amount(const Sheet& sheet);

}  // namespace documents::lists
