#pragma once

#include "documents/lists/layout.h"

// Deciding which column gives which field, from the headings and the first rows.

namespace documents::lists {

/// What the first rows hold in one column. Each number counts cells.
struct Sample {
  /// Whether the column sorts meters into a few kinds, where a name or an address differs from row to row.
  bool has_few_values() const { return distinct.size() <= kFewValues; }

  static constexpr std::size_t kFewValues = 32;

  std::vector<std::size_t> distinct;  ///< the hashes of its values, until there are more than a few
  int rows = 0;                       ///< blank ones too
  int filled = 0;
  int fitting = 0;  ///< those that the field of its heading could have
  int prices = 0;   ///< numbers that no tariff index is
  int units = 0;
  int services = 0;        ///< those that are a service's name or initial
  int named_services = 0;  ///< those that are its name
  int mentions = 0;        ///< those that speak of a service
  int algorithms = 0;      ///< 7 and 11
  int supply_groups = 0;   ///< six digits
  int subclasses = 0;      ///< 0 to 7
  int phases = 0;          ///< 1 and 3
  bool has_other_than_zero = false;
  Services services_met;  ///< the services whose names or initials it has
  // Of amounts such as "6000 litres": the services of their units, and of those units that are not a
  // receipt's.
  Services labelled;
  Services scaled;
};

struct Column {
  bool is_read_as_amount() const { return is_read && subject_of(meaning.field) == "amount"; }

  std::size_t at = 0;
  std::string heading;  ///< only the first column may have none
  std::string name;     ///< its heading, fit for a message
  Words words;          ///< of its heading
  Meaning meaning;
  const Unit* unit = nullptr;  ///< of which its heading speaks
  Services services;           ///< likewise
  Sample sample;
  bool is_read = false;  ///< as `meaning.field`; no two columns are read as the same
};

/// Makes a column for each heading.
std::vector<Column> plan_columns(const Table& table, const Hints& hints, const Intent& intent);

}  // namespace documents::lists
