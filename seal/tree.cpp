#include "seal/tree.h"

#include <algorithm>
#include <bit>

namespace seal {
namespace {

constexpr std::array<std::uint8_t, 1> kLeafMark{0};
constexpr std::array<std::uint8_t, 1> kNodeMark{1};

struct Sibling {
  std::uint64_t first;
  std::uint64_t size;
};

/// From the leaf upwards.
std::vector<Sibling> siblings_of(std::uint64_t index, std::uint64_t size) {
  std::vector<Sibling> siblings;
  for (std::uint64_t first = 0; size > 1;) {
    const std::uint64_t left = std::bit_floor(size - 1);
    if (index < first + left) {
      siblings.push_back({first + left, size - left});
      size = left;
    } else {
      siblings.push_back({first, left});
      first += left;
      size -= left;
    }
  }
  std::ranges::reverse(siblings);
  return siblings;
}

}  // namespace

Hash leaf_hash(std::string_view entry) { return hash_of({kLeafMark, base::as_bytes(entry)}); }

Hash node_hash(const Hash& left, const Hash& right) { return hash_of({kNodeMark, left, right}); }

Hash Frontier::root() const {
  if (peaks_.empty()) return hash_of({});
  Hash root = peaks_.back();
  for (std::size_t i = peaks_.size() - 1; i > 0; --i) root = node_hash(peaks_[i - 1], root);
  return root;
}

void Frontier::add(Hash hash, int level, std::vector<Hash>* completed) {
  size_ += std::uint64_t{1} << level;
  while (level < std::countr_zero(size_)) {
    hash = node_hash(peaks_.back(), hash);
    peaks_.pop_back();
    ++level;
    if (completed != nullptr && level >= kStoredLevel) completed->push_back(hash);
  }
  peaks_.push_back(hash);
}

std::vector<Hash> Frontier::add_leaves(std::span<const Hash> leaves) {
  std::vector<Hash> completed;
  for (const Hash& leaf : leaves) add(leaf, 0, &completed);
  return completed;
}

void Frontier::extend(std::uint64_t size, const Subtrees& subtrees) {
  while (size_ < size) {
    const int level = std::min(std::countr_zero(size_), std::countr_zero(std::bit_floor(size - size_)));
    add(subtrees(size_, level), level, nullptr);
  }
}

std::size_t place_of_subtree(std::uint64_t size_before, std::uint64_t first, int level) {
  const auto stored_in = [](std::uint64_t size) {
    const std::uint64_t blocks = size >> kStoredLevel;
    return 2 * blocks - static_cast<std::uint64_t>(std::popcount(blocks));
  };
  const std::uint64_t last = first + (std::uint64_t{1} << level) - 1;
  return stored_in(last) - stored_in(size_before) + static_cast<std::size_t>(level - kStoredLevel);
}

std::vector<Hash> inclusion_path(std::uint64_t index, std::uint64_t size, const Subtrees& subtrees) {
  std::vector<Hash> path;
  for (const Sibling& sibling : siblings_of(index, size)) {
    Frontier part;
    part.extend(sibling.size,
                [&](std::uint64_t first, int level) { return subtrees(sibling.first + first, level); });
    path.push_back(part.root());
  }
  return path;
}

std::optional<Hash> root_by_path(Hash leaf, std::uint64_t index, std::uint64_t size,
                                 std::span<const Hash> path) {
  const std::vector<Sibling> siblings = siblings_of(index, size);
  if (index >= size || siblings.size() != path.size()) return std::nullopt;
  for (std::size_t i = 0; i < path.size(); ++i)
    leaf = siblings[i].first < index ? node_hash(path[i], leaf) : node_hash(leaf, path[i]);
  return leaf;
}

}  // namespace seal
