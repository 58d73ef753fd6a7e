#pragma once

#include <functional>

#include "documents/lists/sheet.h"

// Tables of cases for lists of meters, from the bytes of a file to what its rows mean.

namespace documents::lists {

using Pairs = std::initializer_list<std::pair<std::string, std::string>>;
using Describe = std::function<std::string(const Sheet&)>;

inline constexpr MeterDefaults kSomeKey{.sgc = 600'001, .krn = 1, .ti = 9, .ea = 11};
inline constexpr Intent kSelling{Intent::Task::kCredit};

/// Each input gives just what is expected, or, where that starts with '!', is refused with those words.
void expect_each(const std::function<std::string(const std::string&)>& read, Pairs cases);

/// The same of whole files, whose rows read as "2: this; 3: that". An @ in a CSV file stands for a meter.
void expect_rows(const Describe& describe, Pairs cases, const Intent& intent = kSelling,
                 const Hints& hints = {});

Hints hints_of(std::initializer_list<const char*> mappings);

/// The meter's number, its kWh if it has any, and the columns that are not read.
std::string sale_in(const Sheet& sheet);
/// The credit in the words of a receipt, as in "6.0 kL".
std::string credit_in(const Sheet& sheet);
/// The meter's key, or "by number", and any destination.
std::string key_in(const Sheet& sheet);

}  // namespace documents::lists
