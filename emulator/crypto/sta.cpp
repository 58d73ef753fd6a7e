#include "emulator/crypto/sta.h"

#include <algorithm>
#include <bit>
#include <set>
#include <stdexcept>
#include <vector>

#include <fmt/core.h>

#include "base/file.h"
#include "base/text.h"

namespace emulator {
namespace {

constexpr int kStaRounds = 16;

// IEC 62055-41 Tables 44 and 45.
constexpr std::string_view kSamples = R"(
  SubstitutionTable1 12 10 8 4 3 15 0 2 14 1 5 13 6 9 7 11
  SubstitutionTable2 6 9 7 4 3 10 12 14 2 13 1 15 0 11 8 5
  PermutationTable3  29 27 34 9 16 62 55 2 40 49 38 25 33 61 30 23 1 41 21 57 42 15 5 58 19 53 22 17 48 28 24
                     39 3 60 36 14 11 52 54 12 31 51 10 26 0 45 37 43 44 6 59 4 7 35 56 50 13 18 32 47 46 63
                     20 8)";

constexpr std::array<std::string_view, 3> kNames{"SubstitutionTable1", "SubstitutionTable2",
                                                 "PermutationTable3"};
using Lists = std::array<std::vector<std::uint8_t>, kNames.size()>;

/// The words of a line, without its comment and whatever punctuation a spreadsheet or a person put between.
std::vector<std::string> words_of(std::string_view line) {
  constexpr std::string_view kBetween = " \t,;:=\"\xC2\xA0";
  std::vector<std::string> words(1);
  for (const char c : line.substr(0, line.find('#'))) {
    if (kBetween.find(c) == std::string_view::npos) {
      words.back() += c;
    } else {
      words.emplace_back();
    }
  }
  std::erase(words, "");
  return words;
}

Lists read_lists(std::string_view text) {
  Lists lists;
  std::vector<std::uint8_t>* list = nullptr;
  int line_number = 0;
  for (const std::string_view line : base::split(text, '\n')) {
    ++line_number;
    for (const std::string& word : words_of(line)) {
      const auto* name = std::ranges::find(kNames, base::to_lower(word), base::to_lower);
      const auto number = base::parse_number<std::uint8_t>(word);
      if (name != kNames.end()) {
        list = &lists.at(name - kNames.begin());
      } else if (number && list != nullptr) {
        list->push_back(*number);
      } else {
        throw std::runtime_error(fmt::format(
            "line {} has {} where {}, {}, {} or one of their numbers belongs; start a comment with #",
            line_number, base::quote(word), kNames[0], kNames[1], kNames[2]));
      }
    }
  }
  return lists;
}

void expect_each_once(const std::vector<std::uint8_t>& list, std::size_t size, std::string_view name) {
  const std::set<std::uint8_t> distinct(list.begin(), list.end());
  if (list.size() != size || distinct.size() != size || *distinct.rbegin() != size - 1) {
    throw std::runtime_error(
        fmt::format("{} has {} numbers; it must have each of 0 to {} once", name, list.size(), size - 1));
  }
}

std::uint64_t aligned(std::uint64_t key) { return std::rotr(~key, 12); }

}  // namespace

const Sta& Sta::samples() {
  static const Sta sta = parse(kSamples);
  return sta;
}

Sta Sta::parse(std::string_view text) {
  const Lists lists = read_lists(text);
  Sta sta;
  for (std::size_t table = 0; table < 2; ++table) {
    expect_each_once(lists[table], 16, kNames[table]);
    for (std::uint8_t value = 0; value < 16; ++value) {
      sta.forward_.substitutions[table][value] = lists[table][value];
      sta.backward_.substitutions[table][lists[table][value]] = value;
    }
  }
  expect_each_once(lists[2], 64, kNames[2]);
  for (std::size_t bit = 0; bit < 64; ++bit) {
    sta.forward_.move_bit(bit, lists[2][bit]);
    sta.backward_.move_bit(lists[2][bit], bit);
  }
  return sta;
}

Sta Sta::load(const std::filesystem::path& file) {
  if (file.empty()) return samples();
  const std::string text = base::read_text_file(file);
  try {
    return parse(text);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(
        fmt::format("the STA tables in {} are not valid: {}", file.string(), error.what()));
  }
}

std::uint64_t Sta::encrypt(std::uint64_t key, std::uint64_t block) const {
  for (int round = 0; round < kStaRounds; ++round) {
    block = forward_.permute(forward_.substitute(std::rotl(aligned(key), round), block));
  }
  return block;
}

std::uint64_t Sta::decrypt(std::uint64_t key, std::uint64_t block) const {
  for (int round = kStaRounds - 1; round >= 0; --round) {
    block = backward_.substitute(std::rotl(aligned(key), round), backward_.permute(block));
  }
  return block;
}

std::uint64_t Sta::Tables::substitute(std::uint64_t key, std::uint64_t block) const {
  std::uint64_t result = 0;
  for (int shift = 0; shift < 64; shift += 4) {
    result |= std::uint64_t{substitutions[key >> (shift + 3) & 1][block >> shift & 15]} << shift;
  }
  return result;
}

std::uint64_t Sta::Tables::permute(std::uint64_t block) const {
  std::uint64_t result = 0;
  for (std::size_t nibble = 0; nibble < 16; ++nibble) result |= permutation[nibble][block >> 4 * nibble & 15];
  return result;
}

void Sta::Tables::move_bit(std::size_t from, std::size_t to) {
  for (std::uint64_t value = 0; value < 16; ++value)
    permutation[from / 4][value] |= (value >> from % 4 & 1) << to;
}

}  // namespace emulator
