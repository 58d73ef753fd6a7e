#include "cli/ledger/saved_feed.h"

#include <fmt/core.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/text.h"

namespace cli {
namespace {

constexpr std::size_t kFeedBlockBytes = 65'536;

base::Json json_or_null(std::string_view text) {
  try {
    return base::Json::parse(text);
  } catch (const std::invalid_argument&) {
    return {};
  }
}

}  // namespace

SavedFeed::SavedFeed(const std::filesystem::path& file) : file_(file, std::ios::binary) {
  if (!file_) base::throw_errno("cannot open " + file.string());
  read_more();
  if (text_.starts_with("\xEF\xBB\xBF")) at_ = 3;
}

bool SavedFeed::is_json() const { return base::trim(std::string_view(text_).substr(at_)).starts_with('{'); }

bool SavedFeed::read_more() {
  std::string block(kFeedBlockBytes, '\0');
  const bool is_first = file_.tellg() == 0;
  file_.read(block.data(), std::ssize(block));
  if (file_.bad()) base::throw_errno("cannot read the file");
  block.resize(static_cast<std::size_t>(file_.gcount()));
  if (is_first) encoding_ = base::wide_encoding(block);
  text_.erase(0, std::exchange(at_, 0));
  text_ += encoding_ == nullptr ? block : base::take_utf8(undecoded_ += block, encoding_);
  if (undecoded_.size() > kFeedBlockBytes)
    throw std::runtime_error(fmt::format("The file is damaged after line {}.", line_));
  return !block.empty();
}

std::optional<base::Json> SavedFeed::next() {
  while (true) {
    std::size_t end = text_.find_first_of("\r\n", at_);
    if (end == std::string::npos && text_.size() - at_ <= kFeedBlockBytes && read_more()) continue;
    if (at_ >= text_.size()) return std::nullopt;
    end = std::min(end, text_.size());
    const std::string_view whole = std::string_view(text_).substr(at_, end - at_);
    const bool is_rest_of_crlf = whole.empty() && at_ > 0 && text_[at_ - 1] == '\r';
    at_ = std::min(end + 1, text_.size());
    if (!is_rest_of_crlf) ++line_;
    if (base::trim(whole).empty()) continue;
    if (base::Json entry = json_or_null(whole); !entry["type"].is_null()) return entry;
    throw std::runtime_error(
        fmt::format("Line {} is not a whole entry of the feed, as `stsvend feed` prints them.", line_));
  }
}

}  // namespace cli
