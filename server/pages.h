#pragma once

#include <functional>
#include <vector>

#include "base/async/task.h"

namespace server {

/// A part of a list, as one call shows it.
template <class Item>
struct Page {
  std::vector<Item> items;
  bool has_more = false;
};

/// Takes what was found when one item more than `limit` was asked for.
template <class Item>
Page<Item> cut_to_page(std::vector<Item> found, int limit) {
  const bool has_more = std::ssize(found) > limit;
  if (has_more) found.pop_back();
  return {std::move(found), has_more};
}

/// A list that is too long to hold at once. Given the last item of the page before, or null for the first
/// page, it reads the next page. That is empty at the end.
template <class Item>
using Pages = std::function<base::Task<std::vector<Item>>(const Item* last)>;

}  // namespace server
