#include "config/yaml_file.h"

#include <algorithm>
#include <set>
#include <sstream>
#include <utility>

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include "base/file.h"
#include "base/text.h"

namespace config {
namespace {

using sts::Fault;
using sts::Refusal;

std::string normal_name(const YAML::Node& key) {
  std::string name = base::to_lower(key.Scalar());
  std::ranges::replace(name, '-', '_');
  return name;
}

std::string list_of(const std::vector<std::string_view>& words) {
  return base::join({words.begin(), words.end()}, ", ");
}

/// The name of the odd space that the text starts with, as one pasted from a web page or a document may.
std::string_view odd_space_at(std::string_view text) {
  if (text.starts_with('\t')) return "a tab";
  for (const std::string_view space : {"\u00A0", "\xA0", "\u202F", "\u2007"}) {
    if (text.starts_with(space)) return "a no-break space";
  }
  for (const std::string_view space : {"\u2002", "\u2003", "\u2009", "\u200B", "\u3000", "\uFEFF"}) {
    if (text.starts_with(space)) return "a typographic space";
  }
  return {};
}

/// YAML takes only plain spaces to indent, and yaml-cpp would read a line with others as something else.
void refuse_odd_spaces(std::string_view text, const std::filesystem::path& file) {
  int number = 0;
  for (std::string_view line : base::split(text, '\n')) {
    ++number;
    if (base::trim(line).empty() || base::trim(line).starts_with('#')) continue;
    const auto from_next = [&](std::size_t at, const char* blanks) {
      return line.substr(std::min(line.find_first_not_of(blanks, at), line.size()));
    };
    if (const std::string_view odd = odd_space_at(from_next(0, " ")); !odd.empty()) {
      throw Refusal(Fault::kSetting, "{}:{}: this line is indented with {}; use plain spaces.", file.string(),
                    number, odd);
    }
    // After a list's dash, or after the name and its colon.
    line = from_next(0, "- \t");
    const std::size_t after_name =
        line.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_-");
    const bool has_colon = after_name != std::string_view::npos && line[after_name] == ':';
    const std::string_view odd = odd_space_at(from_next(has_colon ? after_name + 1 : after_name, " \t"));
    if (!odd.empty())
      throw Refusal(Fault::kSetting, "{}:{}: this line has {}; use a plain one.", file.string(), number, odd);
  }
}

/// At a comma between documents, yaml-cpp reads empty documents for ever. This sees that it stands still.
class ProgressCheck : public YAML::EventHandler {
 public:
  static void run(const std::string& text) {
    std::istringstream stream(text);
    YAML::Parser parser(stream);
    for (ProgressCheck check; parser.HandleNextDocument(check);) {
    }
  }

 private:
  void OnDocumentStart(const YAML::Mark& mark) override {
    if (mark.pos == std::exchange(last_start_, mark.pos))
      throw YAML::ParserException(mark, "a stray comma or sign");
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark&, YAML::anchor_t) override {}
  void OnAlias(const YAML::Mark&, YAML::anchor_t) override {}
  void OnScalar(const YAML::Mark&, const std::string&, YAML::anchor_t, const std::string&) override {}
  void OnSequenceStart(const YAML::Mark&, const std::string&, YAML::anchor_t,
                       YAML::EmitterStyle::value) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(const YAML::Mark&, const std::string&, YAML::anchor_t, YAML::EmitterStyle::value) override {
  }
  void OnMapEnd() override {}

  int last_start_ = -1;
};

}  // namespace

Setting Setting::parse(const std::string& text, const std::filesystem::path& file) {
  refuse_odd_spaces(text, file);
  std::vector<YAML::Node> documents;
  try {
    ProgressCheck::run(text);
    documents = YAML::LoadAll(text);
  } catch (const YAML::Exception& error) {
    throw Refusal(Fault::kSetting, "{}:{}: this is not YAML: {}.", file.string(), error.mark.line + 1,
                  base::printable(error.msg.substr(0, error.msg.find(':'))));
  }
  std::erase_if(documents, [](const YAML::Node& document) { return document.IsNull(); });
  if (documents.size() > 1) {
    throw Refusal(Fault::kSetting, "{}:{}: a second YAML document begins here; remove the --- above it.",
                  file.string(), documents[1].Mark().line + 1);
  }
  Setting top;
  top.file_ = file;
  return top.child(documents.empty() ? YAML::Node() : documents.front(), "", 1);
}

bool Setting::is_set() const { return !node_->IsNull(); }

bool Setting::is_mapping() const { return node_->IsMap(); }

const Setting& Setting::has_only(const std::vector<std::string_view>& names) const {
  if (!is_set()) return *this;
  if (!node_->IsMap())
    refuse("must hold lines of the form `name: value`, with these names: " + list_of(names));
  std::set<std::string> seen;
  for (const auto& entry : *node_) {
    const std::string name = normal_name(entry.first);
    // A line that lacks its colon's space can run a secret into the name.
    const std::string shown =
        base::printable(name.substr(0, std::min<std::size_t>(name.find_first_of(":= "), 40)));
    const Setting setting = child(entry.second, shown, entry.first.Mark().line + 1);
    if (std::ranges::find(names, name) == names.end())
      setting.refuse("is not a setting; here there are " + list_of(names));
    if (!seen.insert(name).second) setting.refuse("is given twice");
  }
  return *this;
}

Setting Setting::operator[](std::string_view name) const {
  for (const auto& entry : *node_) {
    if (normal_name(entry.first) == name)
      return child(entry.second, std::string(name), entry.first.Mark().line + 1);
  }
  return child(YAML::Node(), std::string(name), line_);
}

std::vector<Setting> Setting::items() const {
  if (is_set() && !node_->IsSequence()) refuse("must be a list, with a dash before each entry");
  std::vector<Setting> items;
  for (const YAML::Node& item : *node_) {
    items.push_back(child(item, "", std::max(item.Mark().line + 1, line_)));
    items.back().name_ = fmt::format("{}[{}]", name_, items.size());
  }
  return items;
}

std::string Setting::text() const {
  if (!is_set()) refuse("is missing");
  if (!node_->IsScalar()) refuse("must be a single value; put it in quotes if it ends in a colon");
  return node_->Scalar();
}

int Setting::number(int least, int most) const {
  const auto value = base::parse_number<int>(base::trim(text()));
  if (value && *value >= least && *value <= most) return *value;
  refuse(fmt::format("is {}; give a whole number from {} to {}", base::quote(text()), least, most));
}

std::size_t Setting::choice(const std::vector<std::string_view>& words) const {
  const auto found = std::ranges::find(words, base::to_lower(base::trim(text())));
  if (found == words.end()) refuse(fmt::format("is {}; give one of {}", base::quote(text()), list_of(words)));
  return static_cast<std::size_t>(found - words.begin());
}

std::filesystem::path Setting::path() const { return file_.parent_path() / text(); }

std::string Setting::secret() const {
  if (!node_->IsMap()) return text();
  has_only({"file", "env"});
  const Setting file = (*this)["file"];
  const Setting variable = (*this)["env"];
  if (file.is_set() == variable.is_set()) refuse("takes either {file: PATH} or {env: NAME}");
  if ((file.is_set() ? file : variable).text().find("PRIVATE+KEY+") != std::string::npos)
    refuse("has a signing key where the name of a file or variable belongs");
  if (variable.is_set()) {
    const char* value = std::getenv(variable.text().c_str());
    if (value != nullptr && *value != '\0') return value;
    variable.refuse(
        fmt::format("names {}, which is not set in the environment", base::quote(variable.text())));
  }
  std::string value;
  try {
    value = base::trim(base::read_text_file(file.path()));
  } catch (const std::exception& error) {
    file.refuse(fmt::format("cannot be used: {}", error.what()));
  }
  if (value.empty() || value.find('\n') != std::string::npos)
    file.refuse("must name a file of exactly one line");
  return value;
}

void Setting::read(bool& target) const {
  if (is_set()) target = choice({"true", "false", "yes", "no", "on", "off"}) % 2 == 0;
}

void Setting::read(std::int64_t& count) const {
  if (!is_set()) return;
  const auto value = base::parse_number<std::int64_t>(base::trim(text()));
  if (!value || *value < 0) refuse(fmt::format("is {}; give a whole number, 0 or more", base::quote(text())));
  count = *value;
}

void Setting::read(std::string& target) const {
  if (is_set()) target = text();
}

void Setting::read(std::filesystem::path& target) const {
  if (is_set()) target = path();
}

void Setting::refuse(std::string_view problem) const {
  if (problem.ends_with('.')) problem.remove_suffix(1);
  throw Refusal(Fault::kSetting, "{}:{}: {} {}.", file_.string(), line_, name_.empty() ? "the file" : name_,
                problem);
}

Setting Setting::child(const YAML::Node& node, std::string name, int line) const {
  Setting setting;
  setting.node_ = std::make_shared<const YAML::Node>(node);
  setting.file_ = file_;
  setting.name_ = name_.empty() ? std::move(name) : name_ + '.' + name;
  setting.line_ = line;
  return setting;
}

}  // namespace config
