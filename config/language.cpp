#include "config/language.h"

#include <algorithm>
#include <set>

#include <yaml-cpp/yaml.h>

#include "base/embedded.h"
#include "base/file.h"
#include "base/text.h"
#include "config/yaml_file.h"

namespace config {

base::EmbeddedFiles language_files();

namespace {

constexpr std::size_t kLargestLanguageBytes = 64 << 10;
constexpr std::size_t kLongestPhraseBytes = 1000;
constexpr std::size_t kMostAcceptedRanges = 32;

/// A stray brace gives one that no phrase takes.
std::set<std::string> placeholders_in(std::string_view phrase) {
  std::set<std::string> found;
  for (std::size_t at = 0; (at = phrase.find_first_of("{}", at)) != std::string_view::npos;) {
    const std::size_t end = std::min(phrase.find('}', at), phrase.size() - 1) + 1;
    found.emplace(phrase.substr(at, end - at));
    at = end;
  }
  return found;
}

std::string in_words(const std::set<std::string>& placeholders) {
  return placeholders.empty() ? "none" : base::join({placeholders.begin(), placeholders.end()}, " ");
}

std::string normal_tag(std::string_view tag) {
  return base::replace_all(base::to_lower(base::trim(tag)), "_", "-");
}

/// RFC 5646, loosely: two or three letters, and then subtags.
bool is_tag(const std::string& tag) {
  const std::vector<std::string_view> parts = base::split(tag, '-');
  const auto is_subtag = [](std::string_view part) {
    return part.size() >= 2 && part.size() <= 8 &&
           std::ranges::all_of(part, [](unsigned char c) { return std::isalnum(c) != 0; });
  };
  return parts.front().size() <= 3 && std::ranges::all_of(parts, is_subtag);
}

/// The weight in a range's parameter, such as "q=0.8".
double weight_in(std::string_view parameter) {
  parameter = base::trim(parameter);
  double weight = 0;
  if (base::to_lower(parameter.substr(0, 2)) == "q=")
    std::from_chars(parameter.begin() + 2, parameter.end(), weight);
  return weight;
}

Setting parse_phrases(const std::string& text, const std::filesystem::path& file) {
  try {
    return Setting::parse(text, file);
  } catch (const sts::Refusal& refusal) {
    throw sts::Refusal(sts::Fault::kSetting, "{} Each line must be like this: meter: \"Meter {{meter}}\"",
                       refusal.what());
  }
}

/// Finds the file for each tag. In this order, "fr" comes before "fr-cd".
std::map<std::string, std::filesystem::path> files_in(const std::filesystem::path& folder) {
  std::map<std::string, std::filesystem::path> files;
  std::map<std::string, std::filesystem::path> in_other_forms;
  for (const std::filesystem::path& file : std::filesystem::directory_iterator(folder)) {
    const std::string name = base::to_lower(file.filename().string());
    const std::size_t dot = std::min(name.find('.'), name.size());
    const std::string tag = normal_tag(name.substr(0, dot));
    // Notepad adds .txt to a name unasked.
    if (!std::set<std::string>{".yaml", ".yml", ".yaml.txt", ".yml.txt"}.contains(name.substr(dot))) {
      if (is_tag(tag) && is_regular_file(file)) in_other_forms.emplace(tag, file);
    } else if (!is_tag(tag)) {
      throw sts::Refusal(sts::Fault::kSetting,
                         "{}: name the file for its language, as in fr.yaml or pt-BR.yaml.", file.string());
    } else if (const auto [other, is_first] = files.emplace(tag, file); !is_first) {
      throw sts::Refusal(sts::Fault::kSetting, "{} and {} are for one language. Keep one of them.",
                         other->second.string(), file.string());
    }
  }
  // Beside a good file, another is only a backup.
  for (const auto& [tag, file] : in_other_forms) {
    if (!files.contains(tag))
      throw sts::Refusal(sts::Fault::kSetting, "{}: save it as plain text, named {}.yaml.", file.string(),
                         tag);
  }
  return files;
}

}  // namespace

std::string read_slip_line(const Setting& setting, std::size_t most_bytes) {
  std::string text(base::trim(setting.text()));
  if (!base::is_utf8(text)) setting.refuse("has letters of an old code page; save the file as UTF-8");
  if (text.starts_with("“") && text.ends_with("”")) setting.refuse("is in curly quotes; use plain ones");
  const bool has_control = std::ranges::any_of(text, [](unsigned char c) { return c < ' ' || c == 0x7F; });
  if (text.empty() || text.size() > most_bytes || has_control)
    setting.refuse(fmt::format("must be one line of 1 to {} bytes", most_bytes));
  return text;
}

const Language& Language::english() {
  static const Language kEnglish = [] {
    const base::EmbeddedFiles files = language_files();
    const auto file = std::ranges::find(files, "en.yaml", &base::EmbeddedFile::name);
    Language language;
    language.tag_ = "en";
    for (const auto& entry : YAML::Load(std::string(file->bytes)))
      language.phrases_[entry.first.Scalar()] = entry.second.Scalar();
    language.phrases_.erase("version");
    return language;
  }();
  return kEnglish;
}

Language Language::parse(std::string tag, const std::string& text, const std::filesystem::path& file,
                         const Language& base) {
  std::vector<std::string_view> names{"version"};
  for (const auto& [name, phrase] : english().phrases_) names.push_back(name);
  const Setting top = parse_phrases(text, file);
  if (top.is_mapping() && top["version"].is_set() && base::trim(top["version"].text()) != "1")
    top["version"].refuse("is not 1, so the file is for a later release");
  top.has_only(names);

  Language language = base;
  language.untranslated_.clear();
  const bool is_new = base.tag_.substr(0, base.tag_.find('-')) != tag.substr(0, tag.find('-'));
  for (auto& [name, phrase] : language.phrases_) {
    const Setting given = top[name];
    if (!given.is_set()) {
      if (is_new || std::ranges::count(base.untranslated_, name) > 0) language.untranslated_.push_back(name);
      if (name == "name" && base.tag_ != tag) phrase = tag;
      continue;
    }
    if (given.is_mapping()) given.refuse("starts with a placeholder, so it must be in quotes");
    const std::set<std::string> wanted = placeholders_in(phrase);
    phrase = read_slip_line(given, kLongestPhraseBytes);
    if (placeholders_in(phrase) == wanted) continue;
    given.refuse(fmt::format("must have just these placeholders: {}. It has: {}", in_words(wanted),
                             base::printable(in_words(placeholders_in(phrase)))));
  }
  language.tag_ = std::move(tag);
  return language;
}

std::string Language::say(std::string_view phrase, Values values) const {
  const auto found = phrases_.find(phrase);
  if (found == phrases_.end()) throw std::logic_error(fmt::format("There is no phrase {}.", phrase));
  std::string said;
  std::string_view rest = found->second;
  for (std::size_t open = 0; (open = rest.find('{')) != std::string_view::npos;) {
    const std::size_t close = rest.find('}', open);
    const auto* value =
        std::ranges::find(values, rest.substr(open + 1, close - open - 1), &Values::value_type::first);
    if (value == values.end()) throw std::logic_error(fmt::format("The phrase {} lacks a value.", phrase));
    said.append(rest.substr(0, open)).append(value->second);
    rest.remove_prefix(close + 1);
  }
  return said.append(rest);
}

Languages::Languages() {
  static const auto kBuiltIn = [this] {
    for (const base::EmbeddedFile& file : language_files())
      add(std::string(file.name.substr(0, file.name.find('.'))), std::string(file.bytes), file.name);
    return by_tag_;
  }();
  by_tag_ = kBuiltIn;
}

void Languages::add(const std::string& tag, const std::string& text, const std::filesystem::path& file) {
  const Language* base = find(tag);
  by_tag_.insert_or_assign(tag,
                           Language::parse(tag, text, file, base == nullptr ? Language::english() : *base));
}

void Languages::add_folder(const std::filesystem::path& folder) {
  for (const auto& [tag, file] : files_in(folder))
    add(tag, base::read_text_file(file, kLargestLanguageBytes), file);
}

const Language* Languages::find(std::string_view tag) const {
  for (std::string wanted = normal_tag(tag);; wanted.resize(wanted.rfind('-'))) {
    if (const auto found = by_tag_.find(wanted); found != by_tag_.end()) return &found->second;
    if (wanted.find('-') == std::string::npos) return nullptr;
  }
}

const Language* Languages::accepted(std::string_view header) const {
  if (header.empty()) return nullptr;
  const Language* best = nullptr;
  double best_weight = 0;
  std::vector<std::string_view> ranges = base::split(header, ',');
  ranges.resize(std::min(ranges.size(), kMostAcceptedRanges));
  for (const std::string_view range : ranges) {
    const std::size_t semicolon = range.find(';');
    const std::string_view tag = base::trim(range.substr(0, semicolon));
    const double weight = semicolon == std::string_view::npos ? 1 : weight_in(range.substr(semicolon + 1));
    const Language* language = find(tag);
    if (weight > best_weight && (language != nullptr || tag == "*"))
      std::tie(best, best_weight) = std::pair(language, weight);
  }
  return best;
}

}  // namespace config
