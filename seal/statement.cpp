#include "seal/statement.h"

#include <map>
#include <stdexcept>

#include <fmt/core.h>

#include "base/text.h"

namespace seal {
namespace {

constexpr std::string_view kProgressFormat = "progress/2";
constexpr std::string_view kFirstProgressFormat = "progress/1";
constexpr std::string_view kPrunedFormat = "pruned/2";
constexpr std::string_view kFirstPrunedFormat = "pruned/1";
constexpr std::string_view kRestoredFormat = "restored/1";
constexpr std::string_view kKeyReplacedFormat = "key-replaced/1";

std::string floor_name(Kind kind) { return fmt::format("{}-floor", to_string(kind)); }

/// A format's name, then lines of a name, a space and a value.
class NoteFields {
 public:
  explicit NoteFields(std::string_view note) {
    const std::vector<std::string_view> lines = lines_of_note(note);
    format_ = lines.front();
    for (const std::string_view line : lines) {
      const std::size_t space = line.find(' ');
      if (space != std::string_view::npos) values_.emplace(line.substr(0, space), line.substr(space + 1));
    }
    if (!VerifierKey::parse(text("signer")).has_signed(note))
      throw std::invalid_argument("Its signature is wrong.");
  }

  std::string_view format() const { return format_; }
  bool has(std::string_view name) const { return values_.contains(name); }
  std::string text(std::string_view name) const {
    return std::string(need(name, has(name) ? std::optional(values_.at(name)) : std::nullopt));
  }
  std::uint64_t number(std::string_view name) const {
    return need(name, base::parse_number<std::uint64_t>(text(name)));
  }
  Hash hash(std::string_view name) const { return need(name, hash_from_base64(text(name))); }
  Instant instant(std::string_view name) const { return need(name, parse_instant(text(name))); }
  base::UtcSecond second(std::string_view name) const { return need(name, base::parse_utc(text(name))); }
  RowId floor(Kind kind) const { return need(floor_name(kind), parse_row_id(kind, text(floor_name(kind)))); }

 private:
  template <class Value>
  static Value need(std::string_view name, const std::optional<Value>& value) {
    if (!value) throw std::invalid_argument(fmt::format("Its line `{}` is missing or malformed.", name));
    return *value;
  }

  std::string_view format_;
  std::map<std::string_view, std::string_view> values_;
};

[[noreturn]] void refuse_format(std::string_view format) {
  throw std::invalid_argument(fmt::format("This version does not know its format, {}.", base::quote(format)));
}

}  // namespace

Progress Progress::parse(std::string_view note) {
  const NoteFields fields(note);
  if (fields.format() != kProgressFormat && fields.format() != kFirstProgressFormat)
    refuse_format(fields.format());
  Progress progress{.signer = fields.text("signer"),
                    .root = fields.hash("root"),
                    .ids = fields.hash("ids"),
                    .due = fields.instant("due")};
  if (fields.format() == kProgressFormat) progress.position = fields.number("position");
  for (const Kind kind : kRowKinds) {
    if (fields.has(floor_name(kind))) progress.floors[kind] = fields.floor(kind);
  }
  if (fields.has("complete")) progress.complete = fields.instant("complete");
  return progress;
}

std::string Progress::sign(const SigningKey& key) const {
  std::string text =
      fmt::format("{}\nsigner {}\nroot {}\nids {}\nposition {}\ndue {}\n", kProgressFormat,
                  key.verifier().text(), to_base64(root), to_base64(ids), position, instant_text(due));
  for (const auto& [kind, floor] : floors)
    text += fmt::format("{} {}\n", floor_name(kind), row_id_text(kind, floor));
  if (complete) text += fmt::format("complete {}\n", instant_text(*complete));
  return key.sign(text);
}

bool Progress::is_far_from(const Entry& entry, Instant latest) const {
  const std::optional<Instant> date = entry.date();
  return !date || entry.is_misdated() || *date > latest + kMostDrift ||
         (complete && *date < *complete - kMostDrift);
}

bool Progress::awaits(Kind kind, const RowId& id, const Entry& entry) const {
  const auto floor = floors.find(kind);
  // What version 0.2.0 would have left out as backdated stays out.
  return floor != floors.end() && id >= floor->second &&
         !(complete && is_far_from(entry, Instant::max() - kMostDrift));
}

Statement Statement::parse(std::string_view note) {
  const NoteFields fields(note);
  Statement statement{
      .index = fields.number("index"), .at = fields.second("at"), .signer = fields.text("signer")};
  if (fields.format() == kPrunedFormat || fields.format() == kFirstPrunedFormat) {
    statement.what = Pruned{fields.second("before"), fields.hash("totals"), fields.number("size"),
                            fields.hash("ids"), fields.format() == kPrunedFormat};
  } else if (fields.format() == kRestoredFormat) {
    statement.what = Restored{fields.number("lost-size"), fields.hash("lost-root"), fields.text("reason")};
  } else if (fields.format() == kKeyReplacedFormat) {
    statement.what = KeyReplaced{fields.text("old-key")};
  } else {
    refuse_format(fields.format());
  }
  return statement;
}

std::string Statement::sign(const SigningKey& key) const {
  const std::string common =
      fmt::format("signer {}\nindex {}\nat {}\n", key.verifier().text(), index, base::to_iso(at));
  if (const auto* pruned = std::get_if<Pruned>(&what)) {
    return key.sign(fmt::format("{}\n{}before {}\ntotals {}\nsize {}\nids {}\n", kPrunedFormat, common,
                                base::to_iso(pruned->before), to_base64(pruned->totals), pruned->size,
                                to_base64(pruned->ids)));
  }
  if (const auto* restored = std::get_if<Restored>(&what)) {
    return key.sign(fmt::format("{}\n{}lost-size {}\nlost-root {}\nreason {}\n", kRestoredFormat, common,
                                restored->lost_size, to_base64(restored->lost_root), restored->reason));
  }
  return key.sign(
      fmt::format("{}\n{}old-key {}\n", kKeyReplacedFormat, common, std::get<KeyReplaced>(what).old_key));
}

std::string_view Statement::action() const {
  if (std::holds_alternative<Pruned>(what)) return "ledger pruned";
  return std::holds_alternative<Restored>(what) ? "restore acknowledged" : "seal key replaced";
}

std::string Statement::detail() const {
  if (const auto* pruned = std::get_if<Pruned>(&what)) {
    return fmt::format("requests before {:.10}{}", base::to_iso(pruned->before),
                       pruned->size == 0 ? ", before sealing began" : "");
  }
  if (const auto* restored = std::get_if<Restored>(&what)) {
    return fmt::format("the log had {} entries, and did not lead to a checkpoint of {}; reason: {}", index,
                       restored->lost_size, restored->reason);
  }
  return fmt::format("from {} to {}", std::get<KeyReplaced>(what).old_key, signer);
}

bool Statement::excuses(const Checkpoint& checkpoint) const {
  const auto* restored = std::get_if<Restored>(&what);
  if (restored == nullptr) return false;
  // The log is filled up past the lost size, so no later checkpoint has a size between these.
  return (checkpoint.size > index && checkpoint.size <= restored->lost_size) ||
         (checkpoint.size == restored->lost_size && checkpoint.root == restored->lost_root);
}

}  // namespace seal
