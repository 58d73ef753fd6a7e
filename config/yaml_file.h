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
  static Setting load(const std::filesystem::path& file);
  static Setting parse(const std::string& text, const std::filesystem::path& file);

  /// False if it is left out, or left empty.
  bool is_set() const;

  /// Checks that this is a mapping with no other names than these. Call it before operator[].
  const Setting& has_only(const std::vector<std::string_view>& names) const;
  Setting operator[](std::string_view name) const;
  std::vector<Setting> items() const;

  // These refuse a setting that is not set.
  std::string text() const;
  bool flag() const;
  int number(int least, int most) const;
  std::int64_t large_number() const;
  /// One of these words, by its position.
  std::size_t choice(const std::vector<std::string_view>& words) const;
  /// Relative to the file's folder.
  std::filesystem::path path() const;
  /// The text itself, `{file: PATH}` or `{env: NAME}`. No message repeats it.
  std::string secret() const;

  // These leave the target alone if the setting is not set.
  void read(bool& target) const;
  void read(std::filesystem::path& target) const;
  template <class Number>
  void read(Number& target, int least, int most) const {
    if (is_set()) target = Number(number(least, most));
  }

  /// `problem` continues the setting's name.
  [[noreturn]] void refuse(std::string_view problem) const;

 private:
  Setting child(const YAML::Node& node, std::string name, int line) const;

  std::shared_ptr<const YAML::Node> node_;
  std::filesystem::path file_;
  std::string name_;
  int line_ = 1;
};

}  // namespace config
