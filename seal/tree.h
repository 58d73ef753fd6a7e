#pragma once

#include <functional>

#include "seal/hash.h"

// The Merkle tree of RFC 6962, 2.1. A subtree of level n has 2^n leaves, and starts at a multiple of that.

namespace seal {

/// The hashes of subtrees are stored from this level up. Lower ones are worked out from their leaves.
inline constexpr int kStoredLevel = 8;

Hash leaf_hash(std::string_view entry);
Hash node_hash(const Hash& left, const Hash& right);

/// Gives the hash of the subtree that starts at a leaf.
using Subtrees = std::function<Hash(std::uint64_t first, int level)>;

/// All that it takes to extend a tree: the hashes of its largest subtrees.
class Frontier {
 public:
  std::uint64_t size() const { return size_; }
  Hash root() const;

  /// Returns the subtrees of kStoredLevel and up that these leaves complete: by last leaf, then by level.
  std::vector<Hash> add_leaves(std::span<const Hash> leaves);

  /// Grows by whole subtrees. Whatever hashes they are given, the new tree begins with the old one.
  void extend(std::uint64_t size, const Subtrees& subtrees);

 private:
  void add(Hash hash, int level, std::vector<Hash>* completed);

  std::uint64_t size_ = 0;
  std::vector<Hash> peaks_;
};

/// Where a subtree stands among those that add_leaves() returned, when the tree had `size_before` leaves.
std::size_t place_of_subtree(std::uint64_t size_before, std::uint64_t first, int level);

/// Returns the audit path of RFC 6962, 2.1.1, from the leaf's sibling upwards.
std::vector<Hash> inclusion_path(std::uint64_t index, std::uint64_t size, const Subtrees& subtrees);

/// Returns the root to which a path leads, or nothing if no path for this place has that length.
std::optional<Hash> root_by_path(Hash leaf, std::uint64_t index, std::uint64_t size,
                                 std::span<const Hash> path);

}  // namespace seal
