#include "server/meters/diagnosis.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "server/books/voids.h"
#include "server/meters/key_history.h"
#include "server/vending/by_record.h"

namespace server {
namespace {

constexpr std::size_t kMostSlips = 2;
constexpr std::size_t kTokenDigits = 20;
/// A customer who has bought this often under a key is surely on it.
constexpr int kSalesThatShowAKey = 5;

const sts::Issue& issue_in(const db::LedgerEntry& entry) { return *entry.result->issue; }

std::string when_and_by_whom(base::UtcSecond at, std::string_view who) {
  const std::string time = base::to_iso(at);
  return fmt::format("on {} at {} UTC by {}", time.substr(0, 10), time.substr(11, 5), who);
}

std::string when_and_by_whom(const db::LedgerEntry& sale) { return when_and_by_whom(sale.at, sale.user); }

std::string source_in_words(const std::string& source) {
  return fmt::format("{}, whose sales were imported", source);
}

/// Empty unless the sale was voided.
std::string void_in_words(const db::LedgerEntry& sale) {
  if (!sale.voided) return "";
  return fmt::format(" The sale was voided {}{}, for this reason: \"{}\". {}",
                     when_and_by_whom(sale.voided->at, sale.voided->user),
                     sale.voided->replacement ? " and replaced by entry " + *sale.voided->replacement : "",
                     sale.voided->reason, kVoidWarning);
}

/// The entries that have tokens, the newest first. The history adds the sets of which the ledger has been
/// pruned.
std::vector<db::LedgerEntry> entries_with_tokens(const MeterFacts& facts) {
  std::vector<db::LedgerEntry> entries = facts.issued;
  for (auto change = facts.history.rbegin(); change != facts.history.rend(); ++change) {
    if (std::ranges::count(facts.issued, change->entry, &db::LedgerEntry::id) > 0) continue;
    const db::Result result{.outcome = db::Outcome::kIssued, .issue = change->set};
    entries.push_back(
        {.id = change->entry,
         .at = change->at,
         .user = change->source ? source_in_words(*change->source) : "a user whom the ledger no longer names",
         .call = change->is_from_ditk ? "issueDitkChangeTokens" : "",
         .meter = facts.pan,
         .result = result});
  }
  return entries;
}

/// The first later entry that takes the meter off the key of this sale, unless one has brought it back.
std::optional<db::LedgerEntry> change_since(const MeterFacts& facts, const db::LedgerEntry& sale) {
  const sts::Meter& key = final_meter(issue_in(sale));
  std::optional<db::LedgerEntry> found;
  for (const db::LedgerEntry& later : entries_with_tokens(facts)) {
    const sts::Issue& issue = issue_in(later);
    if (later.id <= sale.id || (issue.key_change && db::has_same_key(issue.key_change->to, key))) break;
    if (issue.key_change && db::has_same_key(issue.meter, key)) found = later;
  }
  return found;
}

/// The key on which earlier tokens left the meter, if one of the sales up to this one starts from another.
std::optional<sts::Meter> key_left_behind(const MeterFacts& facts, const db::LedgerEntry& sale) {
  const sts::Issue* later = &issue_in(sale);
  int steps = 0;
  for (const db::LedgerEntry& earlier : facts.issued) {
    if (earlier.id >= sale.id) continue;
    if (steps++ == kSalesThatShowAKey) break;
    const sts::Meter& left = final_meter(issue_in(earlier));
    if (db::has_same_key(left, later->meter) || db::has_same_key(left, final_meter(*later))) {
      later = &issue_in(earlier);
    } else if (!db::has_same_key(left, final_meter(issue_in(sale)))) {
      return left;
    }
  }
  return std::nullopt;
}

std::size_t tokens_in(const std::vector<sts::Issue>& sets) {
  return std::transform_reduce(sets.begin(), sets.end(), std::size_t{0}, std::plus(),
                               [](const sts::Issue& set) { return set.key_change->tokens.size(); });
}

/// Why the meter may not be on the key that the sale was made for. Empty if nothing says so.
std::string doubt_about_key(const MeterFacts& facts, const db::LedgerEntry& sale) {
  const sts::Meter& key = final_meter(issue_in(sale));
  if (const std::optional<db::LedgerEntry> change = change_since(facts, sale)) {
    return fmt::format(
        "A key change was issued since, {}. This token works only until the meter takes that change. If the "
        "meter has, and never took this token, the vendor must replace it.",
        when_and_by_whom(*change));
  }
  if (facts.record && !db::has_same_key(facts.record->meter, key)) {
    return fmt::format(
        "It was made for {}, but the meter's record has {}. If the record is right, the vendor must correct "
        "its own and replace the token.",
        key_in_words(key), key_in_words(facts.record->meter));
  }
  if (const db::IssuedChange* stray = stray_change(facts.history, key)) {
    return fmt::format(
        "It was made for {}, but on {} the meter was also sent a key change to {}. If it took that one, have "
        "its record corrected, and the token replaced.",
        key_in_words(key), base::to_iso(stray->at).substr(0, 10), key_in_words(stray->to()));
  }
  if (const std::optional<sts::Meter> left = key_left_behind(facts, sale)) {
    return fmt::format(
        "It was made for {}, but earlier tokens were for {}, and no key change leads from there. If the "
        "meter took those, the key that the vendor has for it is wrong: have that corrected, and the token "
        "replaced.",
        key_in_words(key), key_in_words(*left));
  }
  return "";
}

/// How to enter the token as it was sold.
std::string how_to_enter(const Diagnosis& found, bool is_in_set) {
  constexpr std::string_view kUnused =
      "Unused tokens from earlier slips stop working after it, so enter them before.";
  if (is_in_set) {
    return fmt::format(
        "It is part of a key change: enter all {} key change tokens, in order and without a pause. {} If the "
        "meter rejects the key change, it has probably had it already.",
        tokens_in(found.key_changes), kUnused);
  }
  if (found.is_key_change_first) {
    return fmt::format(
        "A key change must go in first: enter its {} tokens in order, and then this token. {} If the meter "
        "rejects the key change, it has had it already.",
        tokens_in(found.key_changes), kUnused);
  }
  return "Enter it again, slowly. If the meter calls it used, it has been taken already; if it calls it old, "
         "the vendor must replace it. If it is simply rejected, reprint any key change in the meter's "
         "history, and enter that first.";
}

bool is_confirmed(const MeterFacts& facts, const db::LedgerEntry& sale) {
  const db::IssuedChange* own = change_behind(facts.history, sale);
  return own != nullptr && own->state == db::IssuedChange::State::kConfirmed;
}

Diagnosis explain_sale(const MeterFacts& facts, const db::LedgerEntry& sale, const sts::Token& token) {
  const sts::Issue& issue = issue_in(sale);
  const bool is_in_set = !issue.vend || issue.vend->token != token;
  // A token of a set does not give away the credit that came with it.
  Diagnosis found{
      .sale = sale,
      .slip = make_slip(is_in_set ? without_vend(issue) : issue, facts.history, Printing::for_help(sale))};
  for (const db::IssuedChange& change : found.slip->earlier) found.key_changes.push_back(change.set);
  const std::size_t earlier_sets = found.key_changes.size();
  if (issue.key_change && (is_in_set || !is_confirmed(facts, sale)))
    found.key_changes.push_back(without_vend(issue));
  found.is_key_change_first = is_in_set ? earlier_sets > 0 : !found.key_changes.empty();
  found.has_key_changed_since = change_since(facts, sale).has_value();
  found.advice = doubt_about_key(facts, sale);
  if (found.advice.empty()) {
    found.advice = how_to_enter(found, is_in_set);
  } else if (found.is_key_change_first) {
    found.advice += " Otherwise: " + how_to_enter(found, is_in_set);
  }
  found.advice += void_in_words(sale);
  return found;
}

}  // namespace

std::vector<sts::Meter> MeterFacts::keys() const {
  std::vector<sts::Meter> all;
  const auto add = [&](const sts::Meter& key) {
    if (std::ranges::none_of(all, [&](const sts::Meter& had) { return db::has_same_key(had, key); }))
      all.push_back(key);
  };
  if (record) add(record->meter);
  for (const db::LedgerEntry& entry : entries_with_tokens(*this)) {
    add(final_meter(issue_in(entry)));
    add(issue_in(entry).meter);
  }
  for (const db::ImportedSale& sale : imported) add(sale.meter);
  return all;
}

std::size_t digits_apart(std::string_view one, std::string_view other) {
  std::vector<std::size_t> row(other.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  for (const char digit : one) {
    std::size_t diagonal = row[0]++;
    for (std::size_t at = 1; at < row.size(); ++at) {
      const std::size_t changed = diagonal + (digit == other[at - 1] ? 0 : 1);
      diagonal = row[at];
      row[at] = std::min({changed, row[at] + 1, row[at - 1] + 1});
    }
  }
  return row.back();
}

Diagnosis diagnose_sold(const MeterFacts& facts, const db::LedgerEntry& sale, const sts::Token& token) {
  Diagnosis found = explain_sale(facts, sale, token);
  found.finding = "sold";
  if (found.key_changes.empty()) found.slip.reset();
  found.advice =
      fmt::format("This token was sold to this meter {}. {}", when_and_by_whom(sale), found.advice);
  return found;
}

std::optional<Diagnosis> diagnose_near(const MeterFacts& facts, std::string_view digits) {
  const std::vector<db::LedgerEntry> entries = entries_with_tokens(facts);
  const db::LedgerEntry* nearest = nullptr;
  sts::Token meant;
  std::size_t slips = kMostSlips + 1;
  for (const db::LedgerEntry& entry : entries) {
    for (const ReceiptToken& each : itemise(issue_in(entry))) {
      const std::size_t apart = digits_apart(digits, each.vend.token.decimal());
      if (apart < slips) std::tie(nearest, meant, slips) = std::tuple(&entry, each.vend.token, apart);
    }
  }
  for (const db::ImportedSale& sale : facts.imported) {
    if (!sale.token || digits_apart(digits, sale.token->decimal()) >= slips) continue;
    Diagnosis found = diagnose_imported(facts, sale);
    found.finding = "mistyped";
    found.meant = sale.token;
    found.advice =
        "This is nearly a token of this meter's. Give the customer the right digits. " + found.advice;
    return found;
  }
  if (nearest == nullptr) return std::nullopt;
  if (slips == 0) return diagnose_sold(facts, *nearest, meant);
  Diagnosis found = explain_sale(facts, *nearest, meant);
  found.finding = "mistyped";
  found.meant = meant;
  found.advice =
      fmt::format("This is {} from a token sold to this meter {}. Give the customer the right digits. {}",
                  slips == 1 ? "one digit" : "two digits", when_and_by_whom(*nearest), found.advice);
  return found;
}

Diagnosis diagnose_imported(const MeterFacts& facts, const db::ImportedSale& sale) {
  const std::string sold = when_and_by_whom(sale.at, source_in_words(sale.source));
  if (sale.meter.pan != facts.pan) {
    return {.finding = "other-meter",
            .advice = fmt::format("This token was sold for meter {} {}. It works only there.",
                                  sale.meter.pan.drn(), sold),
            .imported = sale};
  }
  std::string advice = how_to_enter({}, false);
  if (const sts::Meter key = facts.keys().empty() ? sale.meter : facts.keys().front();
      !db::has_same_key(key, sale.meter)) {
    advice = fmt::format(
        "It was made for {}, and the meter should now be on {}. If it is, and never took this token, the "
        "vendor must replace it.",
        key_in_words(sale.meter), key_in_words(key));
  }
  return {.finding = "imported",
          .advice = fmt::format("This token was sold to this meter {}. {}", sold, advice),
          .imported = sale};
}

Diagnosis diagnose_other_meter(const db::LedgerEntry* sale) {
  constexpr std::string_view kAdvice =
      "It works only there. Check the number on the meter against the slip, and ask the "
      "vendor to put the sale right.";
  if (sale == nullptr)
    return {"other-meter", fmt::format("This token was sold for another meter. {}", kAdvice)};
  return {"other-meter",
          fmt::format("This token was sold for meter {} {}. {}{}", sale->meter->drn(),
                      when_and_by_whom(*sale), kAdvice, void_in_words(*sale)),
          *sale};
}

Diagnosis diagnose_meter_test(const sts::MeterTest& test, const sts::MeterPan& pan) {
  return {"meter-test",
          fmt::format("This token starts a test or a display on {}, and carries no credit. Ask the "
                      "customer for the other tokens on the slip.",
                      test.is_for(pan) ? "this meter" : "another maker's meters")};
}

Diagnosis diagnose_never_sold() {
  return {"never-sold",
          "This token is valid under the meter's key, but the ledger has no sale of it. An alert has been "
          "raised. Ask where it was bought and keep the slip: another system with the same key made it, or "
          "it is a fraud."};
}

Diagnosis diagnose_lost_change(const sts::Meter& valid_for) {
  return {"never-sold",
          fmt::format(
              "This token is valid for this meter under its group's newer {}, but the ledger has neither its "
              "sale nor a key change to there. An alert has been raised. If the database was restored, "
              "both were lost: enter the key change on the customer's slip first, or get it again with "
              "the meter's next sale. Otherwise keep the slip, and ask where it was bought.",
              key_in_words(valid_for))};
}

Diagnosis diagnose_pruned(base::UtcMinute dated) {
  return {
      "pruned",
      fmt::format("This token is valid under the meter's key, but is dated {}, and the ledger is not kept "
                  "that long. Ask the vendor for its own record of the sale.",
                  base::to_iso(dated).substr(0, 10))};
}

Diagnosis diagnose_unknown(const MeterFacts& facts, std::string_view digits, bool has_tried_a_key) {
  if (digits.size() != kTokenDigits) {
    return {"unknown",
            fmt::format("A token has 20 digits and this has {}. Have the customer read it out again.",
                        digits.size())};
  }
  if (has_tried_a_key) {
    return {"unknown",
            "This is no token of this meter's, and nothing like it was sold here. Have the customer read out "
            "the token and the meter's number again, and ask where it was bought."};
  }
  return {"unknown",
          fmt::format("This token is not in the ledger, and could not be checked, because {}. Check the "
                      "meter's number, and ask where the token was bought.",
                      facts.keys().empty() ? "the meter has no record and no sales here"
                                           : "no module has the meter's key")};
}

}  // namespace server
