#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "sts/refusal.h"

namespace YAML {
class Node;
}

namespace config {

/// A part of a YAML file, read strictly: what is unknown, repeated or of the wrong kind is refused with
/// its file and line, as a Refusal. Names and words may be in any letter case.
class Setting {
 public:
  static Setting parse(const std::string& text, const std::filesystem::path& file);

  /// A setting that is left out, or left empty, is not set.
  bool is_set() const;
  bool is_mapping() const;

  /// Checks that this is a mapping with no other names than these. Call it before operator[].
  const Setting& has_only(const std::vector<std::string_view>& names) const;
  Setting operator[](std::string_view name) const;
  std::vector<Setting> items() const;

  // The readers below refuse a setting that is not set.
  std::string text() const;
  int number(int least, int most) const;
  /// Returns the position among `words` of the one that the setting names.
  std::size_t choice(const std::vector<std::string_view>& words) const;
  /// A relative path starts from the YAML file's folder.
  std::filesystem::path path() const;
  /// Reads a secret that is given as itself, as `{file: PATH}` or as `{env: NAME}`. No message repeats it.
  std::string secret() const;

  // Each read() leaves the target alone if the setting is not set.
  void read(bool& target) const;
  void read(std::int64_t& count) const;
  void read(std::string& target) const;
  void read(std::filesystem::path& target) const;
  template <class Number>
  void read(Number& target, int least, int most) const {
    if (is_set()) target = Number(number(least, most));
  }

  /// Throws Refusal, whose message gives the file, the line, the setting's name and then `problem`.
  [[noreturn]] void refuse(std::string_view problem) const;

 private:
  Setting child(const YAML::Node& node, std::string name, int line) const;

  std::shared_ptr<const YAML::Node> node_;
  std::filesystem::path file_;
  std::string name_;
  int line_ = 1;
};

}  // namespace config
