#pragma once

#include <filesystem>
#include <initializer_list>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace config {

class Setting;

/// The words of a slip in one language. config/languages/en.yaml names the phrases and their placeholders.
class Language {
 public:
  using Values = std::initializer_list<std::pair<std::string_view, std::string_view>>;

  /// The built-in English, which no utility's file changes.
  static const Language& english();

  /// Reads a file's text. A phrase that it lacks comes from `base`. Throws Refusal, naming the line at fault.
  static Language parse(std::string tag, const std::string& text, const std::filesystem::path& file,
                        const Language& base);

  /// The language's tag in lower case, such as "fr" or "pt-br".
  const std::string& tag() const { return tag_; }
  /// The phrases that stay in English, since no file gave them.
  const std::vector<std::string>& untranslated() const { return untranslated_; }

  /// Returns a phrase with these values in the place of its placeholders. The values stay as they are.
  std::string say(std::string_view phrase, Values values = {}) const;

 private:
  std::string tag_;
  std::map<std::string, std::string, std::less<>> phrases_;
  std::vector<std::string> untranslated_;
};

/// The languages in which slips can be printed, by their tags.
class Languages {
 public:
  /// Has those that are built in.
  Languages();

  /// Reads each TAG.yaml in a folder, which corrects a language or adds one. Throws Refusal.
  void add_folder(const std::filesystem::path& folder);

  /// Finds the language for a tag in any letter case: "fr-CD" falls back to "fr". Null if there is none.
  const Language* find(std::string_view tag) const;

  /// Finds the best language for the header Accept-Language. Null if the header leaves the choice open.
  const Language* accepted(std::string_view header) const;

  const std::map<std::string, Language, std::less<>>& all() const { return by_tag_; }

 private:
  void add(const std::string& tag, const std::string& text, const std::filesystem::path& file);

  std::map<std::string, Language, std::less<>> by_tag_;
};

/// Reads a text that goes on a slip. Throws Refusal unless it is one line of UTF-8, of at most so many bytes.
std::string read_slip_line(const Setting& setting, std::size_t most_bytes);

}  // namespace config
