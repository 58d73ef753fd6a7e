#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string_view>

namespace emulator::sts04a {

/// How the registers are divided, and each part's variant vectors (6.1.1.4). A maker sets these at
/// production and does not publish them. By default there is one domain, whose vectors are all zero.
class Domains {
 public:
  /// Reads lines such as `M 0000000000000010`, a key type and its vector. A line such as `domain 500` starts
  /// a new domain at that register. Throws, naming the line that is wrong.
  static Domains parse(std::string_view text);

  /// The domains in a file, or the default if the path is empty.
  static Domains load(const std::filesystem::path& file);

  bool share_domain(int one_register, int another) const { return &of(one_register) == &of(another); }
  std::uint64_t vector(int register_number, char key_type) const;

 private:
  using Vectors = std::map<char, std::uint64_t>;

  const Vectors& of(int register_number) const;
  void read_line(std::string_view line);

  std::map<int, Vectors> by_first_register_{{1, {}}};
};

}  // namespace emulator::sts04a
