#include "seal/tree.h"

#include <bit>

#include <gtest/gtest.h>

#include "base/text.h"

namespace seal {
namespace {

std::vector<Hash> some_leaves(std::size_t count) {
  std::vector<Hash> leaves(count);
  for (std::size_t i = 0; i < count; ++i) leaves[i] = leaf_hash(std::to_string(i));
  return leaves;
}

/// As RFC 6962 defines it.
Hash root_by_definition(std::span<const Hash> leaves) {
  if (leaves.size() == 1) return leaves[0];
  const std::size_t left = std::bit_floor(leaves.size() - 1);
  return node_hash(root_by_definition(leaves.first(left)), root_by_definition(leaves.subspan(left)));
}

Subtrees subtrees_of(std::span<const Hash> leaves) {
  return [leaves](std::uint64_t first, int level) {
    return root_by_definition(leaves.subspan(first, 1U << level));
  };
}

TEST(Tree, HasTheKnownRootsOfNoLeafAndOfAnEmptyOne) {
  EXPECT_EQ(to_base64(Frontier().root()), "47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=");
  EXPECT_EQ(base::to_lower(base::to_hex(leaf_hash(""))),
            "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d");
}

TEST(Tree, GrowsFromAnySizeToAnyOther) {
  const std::vector<Hash> leaves = some_leaves(34);
  for (std::size_t size = 1; size <= leaves.size(); ++size) {
    for (std::size_t before = 0; before <= size; ++before) {
      Frontier tree;
      tree.add_leaves(std::span(leaves).first(before));
      tree.extend(size, subtrees_of(leaves));
      ASSERT_EQ(tree.root(), root_by_definition(std::span(leaves).first(size))) << before << " to " << size;
    }
  }
}

TEST(Tree, FindsEachStoredSubtreeInTheBatchThatCompletesIt) {
  const std::vector<Hash> leaves = some_leaves(2'100);
  for (const std::size_t before : {0U, 1U, 255U, 256U, 700U, 1'024U, 2'047U}) {
    Frontier tree;
    tree.add_leaves(std::span(leaves).first(before));
    const std::vector<Hash> stored = tree.add_leaves(std::span(leaves).subspan(before));
    std::size_t seen = 0;
    for (int level = kStoredLevel; level < 12; ++level) {
      const std::size_t size = std::size_t{1} << level;
      for (std::size_t first = before / size * size; first + size <= leaves.size(); first += size, ++seen)
        ASSERT_EQ(stored.at(place_of_subtree(before, first, level)), subtrees_of(leaves)(first, level));
    }
    EXPECT_EQ(seen, stored.size());
  }
}

TEST(Tree, APathProvesOnlyItsOwnLeafAtItsOwnPlace) {
  const std::vector<Hash> leaves = some_leaves(21);
  for (std::size_t size = 1; size <= leaves.size(); ++size) {
    const Hash root = root_by_definition(std::span(leaves).first(size));
    for (std::size_t index = 0; index < size; ++index) {
      std::vector<Hash> path = inclusion_path(index, size, subtrees_of(leaves));
      ASSERT_EQ(root_by_path(leaves[index], index, size, path), root);
      ASSERT_NE(root_by_path(leaves[index], index + 1, size, path), root);
      ASSERT_NE(root_by_path(leaf_hash("another"), index, size, path), root);
      path.push_back(root);
      ASSERT_EQ(root_by_path(leaves[index], index, size, path), std::nullopt);
    }
  }
}

}  // namespace
}  // namespace seal
