#include "documents/mail/search.h"

#include <optional>
#include <set>

#include "base/text.h"
#include "documents/unpack.h"
#include "sts/refusal.h"

namespace documents {
namespace {

using sts::Fault;
using sts::Refusal;

using Findings = std::vector<std::string>;

Content unpacked(std::string_view mail) {
  if (mail.size() > kLargestMailBytes) {
    throw Refusal(Fault::kParamRange,
                  "The file is larger than the limit of {} bytes; save just the part that you need.",
                  kLargestMailBytes);
  }
  try {
    return unpack(mail);
  } catch (const std::runtime_error& error) {
    throw Refusal(Fault::kParamRange, "The file cannot be opened: {}.", error.what());
  }
}

class MailSearch {
 public:
  explicit MailSearch(const TextSearch& search) : search_(search) {}

  Findings in(const Content& content) {
    if (content.kind == Content::Kind::kText || content.kind == Content::Kind::kForeign)
      return in_leaf(content);
    Findings all;
    std::optional<Refusal> damage;
    for (const Content& part : content.parts) {
      try {
        for (std::string& each : in(part)) all.push_back(std::move(each));
      } catch (const Refusal& refusal) {
        if (content.kind == Content::Kind::kAll) throw;
        if (!damage) damage = refusal;
      }
    }
    if (damage && all.empty()) throw Refusal(*damage);
    return all;
  }

  /// About the first part that could not be read, if there was one.
  const std::string& remark() const { return remark_; }

 private:
  Findings in_leaf(const Content& leaf) {
    const std::string subject = leaf.name.empty() ? "the file" : base::quote(leaf.name);
    const bool is_foreign = leaf.kind == Content::Kind::kForeign;
    if (is_foreign && remark_.empty()) remark_ = fmt::format("{} is {}", subject, leaf.format);
    try {
      return search_(leaf.bytes);
    } catch (const Refusal& refusal) {
      if (is_foreign) return {};
      if (leaf.name.empty()) throw;
      throw Refusal(refusal.fault(), "In {}: {}", subject, refusal.what());
    }
  }

  const TextSearch& search_;
  std::string remark_;
};

}  // namespace

std::vector<std::string> search_mail(std::string_view mail, const TextSearch& search) {
  MailSearch walk(search);
  Findings found = walk.in(unpacked(mail));
  if (found.empty() && !walk.remark().empty()) {
    throw Refusal(Fault::kParamRange,
                  "What is needed was not found, but {}, which is not read. Open it, and save its text as a "
                  "plain file.",
                  walk.remark());
  }
  std::set<std::string> seen;
  Findings distinct;
  for (std::string& each : found) {
    if (seen.insert(each).second) distinct.push_back(std::move(each));
  }
  return distinct;
}

std::vector<std::string> find_records(std::string_view mail, const sts::RecordType& type) {
  return search_mail(mail, [&](std::string_view text) { return records_in_text(text, type); });
}

std::vector<std::string> find_file_of_records(std::string_view mail, const sts::RecordType& first,
                                              const sts::RecordType& rest) {
  const Findings files =
      search_mail(mail, [&](std::string_view text) { return files_in_text(text, first, rest); });
  if (files.empty()) {
    throw Refusal(Fault::kParamRange,
                  "The text has no {} record, so it is not the right file, or its start is missing.",
                  first.name);
  }
  if (files.size() > 1) {
    throw Refusal(Fault::kParamRange,
                  "The text holds two different {} files; keep only the one that you mean.", first.name);
  }
  const std::vector<std::string_view> records = base::split(files.front(), '\n');
  return {records.begin(), records.end()};
}

}  // namespace documents
