#pragma once

#include <functional>
#include <vector>

#include "base/async/task.h"

namespace server {

/// A list that is too long to hold at once. Given the last item of the page before, or null for the first
/// page, it reads the next page. That is empty at the end.
template <class Item>
using Pages = std::function<base::Task<std::vector<Item>>(const Item* last)>;

}  // namespace server
