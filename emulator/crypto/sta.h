#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <string_view>

namespace emulator {

/// The Standard Transfer Algorithm (IEC 62055-41 6.5.4 and 7.3.3) on one set of tables.
class Sta {
 public:
  /// The samples that the standard prints. No real meter uses them.
  static const Sta& samples();

  /// Reads SubstitutionTable1, SubstitutionTable2 and PermutationTable3, each a name and its numbers.
  /// Throws, naming the line or the table that is wrong.
  static Sta parse(std::string_view text);

  /// The tables in a file, or the samples if the path is empty.
  static Sta load(const std::filesystem::path& file);

  bool is_sample() const { return *this == samples(); }

  std::uint64_t encrypt(std::uint64_t key, std::uint64_t block) const;
  std::uint64_t decrypt(std::uint64_t key, std::uint64_t block) const;

  bool operator==(const Sta&) const = default;

 private:
  using Substitution = std::array<std::uint8_t, 16>;
  /// For each nibble of a block and each of its values, the bits to which they move.
  using Permutation = std::array<std::array<std::uint64_t, 16>, 16>;

  /// One way through the cipher: as written, or inverted.
  struct Tables {
    std::array<Substitution, 2> substitutions{};
    Permutation permutation{};

    std::uint64_t substitute(std::uint64_t key, std::uint64_t block) const;
    std::uint64_t permute(std::uint64_t block) const;
    void move_bit(std::size_t from, std::size_t to);

    bool operator==(const Tables&) const = default;
  };

  Sta() = default;

  Tables forward_;
  Tables backward_;
};

}  // namespace emulator
