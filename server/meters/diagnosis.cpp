#include "server/meters/diagnosis.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"
#include "server/vending/by_record.h"

namespace server {
namespace {

constexpr std::size_t kMostSlips = 2;
constexpr std::size_t kTokenDigits = 20;
/// A customer who has bought this often under a key has surely had the change to it.
constexpr int kSalesThatShowAChange = 5;

const sts::Meter& meter_after(const sts::Issue& issue) {
  return issue.key_change ? issue.key_change->to : issue.meter;
}

const sts::Issue& issue_in(const db::LedgerEntry& entry) { return *entry.result->issue; }

sts::Issue set_of(sts::Issue issue) {
  issue.vend.reset();
  return issue;
}

std::string when_and_by_whom(const db::LedgerEntry& sale) {
  const std::string time = base::to_iso(sale.at);
  return fmt::format("on {} at {} UTC by {}", time.substr(0, 10), time.substr(11, 5), sale.user);
}

bool is_confirmed(const MeterFacts& facts, const sts::Issue& set) {
  return facts.record && std::ranges::any_of(facts.record->moves, [&](const db::MeterMove& move) {
           return move.is_confirmed && move.issue.key_change == set.key_change;
         });
}

/// The sets that led to the key from which this sale starts, as far as the meter may not have had them.
std::vector<sts::Issue> sets_leading_to(const MeterFacts& facts, const db::LedgerEntry& sale) {
  std::vector<sts::Issue> sets;
  if (facts.record) sets = sets_before(issue_in(sale), facts.record->moves);
  if (sets.empty()) {
    int sales_between = 0;
    sts::Meter key = issue_in(sale).meter;
    for (const db::LedgerEntry& earlier : facts.issued) {
      if (earlier.id >= sale.id) continue;
      if (sales_between++ >= kSalesThatShowAChange && sale.at - earlier.at > facts.pending_span) break;
      const sts::Issue& issue = issue_in(earlier);
      if (!issue.key_change || !db::has_same_key(issue.key_change->to, key) ||
          db::has_same_key(issue.meter, key) || issue.key_change == issue_in(sale).key_change)
        continue;
      sets.insert(sets.begin(), set_of(issue));
      key = issue.meter;
    }
  }
  std::erase_if(sets, [&](const sts::Issue& set) { return is_confirmed(facts, set); });
  return sets;
}

/// The first later entry that takes the meter off the key of this sale, unless one has brought it back.
const db::LedgerEntry* change_since(const MeterFacts& facts, const db::LedgerEntry& sale) {
  const sts::Meter& key = meter_after(issue_in(sale));
  const db::LedgerEntry* found = nullptr;
  for (const db::LedgerEntry& later : facts.issued) {
    const sts::Issue& issue = issue_in(later);
    if (later.id <= sale.id || (issue.key_change && db::has_same_key(issue.key_change->to, key))) break;
    if (issue.key_change && db::has_same_key(issue.meter, key)) found = &later;
  }
  return found;
}

/// The key on which earlier tokens left the meter, if one of the sales up to this one starts from another.
std::optional<sts::Meter> key_left_behind(const MeterFacts& facts, const db::LedgerEntry& sale) {
  const sts::Issue* later = &issue_in(sale);
  int steps = 0;
  for (const db::LedgerEntry& earlier : facts.issued) {
    if (earlier.id >= sale.id) continue;
    if (steps++ == kSalesThatShowAChange) break;
    const sts::Meter& left = meter_after(issue_in(earlier));
    if (db::has_same_key(left, later->meter) || db::has_same_key(left, meter_after(*later))) {
      later = &issue_in(earlier);
    } else if (!db::has_same_key(left, meter_after(issue_in(sale)))) {
      return left;
    }
  }
  return std::nullopt;
}

std::size_t tokens_in(const std::vector<sts::Issue>& sets) {
  return std::transform_reduce(sets.begin(), sets.end(), std::size_t{0}, std::plus(),
                               [](const sts::Issue& set) { return set.key_change->tokens.size(); });
}

/// What to do with the token as it was sold.
std::string what_to_do(const MeterFacts& facts, const db::LedgerEntry& sale, const Diagnosis& found,
                       bool is_in_set) {
  const sts::Meter& key = meter_after(issue_in(sale));
  if (const db::LedgerEntry* change = change_since(facts, sale)) {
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
  if (const std::optional<sts::Meter> left = key_left_behind(facts, sale)) {
    return fmt::format(
        "It was made for {}, but earlier tokens were for {}, and no key change leads from there. If the "
        "meter took those, the key that the vendor has for it is wrong: have that corrected, and the token "
        "replaced.",
        key_in_words(key), key_in_words(*left));
  }
  if (is_in_set) {
    return fmt::format(
        "It is part of a key change: enter all {} key change tokens, in order and without a pause. If the "
        "meter rejects them, it has probably had them already.",
        tokens_in(found.key_changes));
  }
  if (found.is_key_change_first) {
    return fmt::format(
        "A key change must go in first: enter its {} tokens in order, and then this token. If the meter "
        "rejects those, it has had them already.",
        tokens_in(found.key_changes));
  }
  return "Enter it again, slowly. If the meter calls it used, it has been taken already; if it calls it old, "
         "the vendor must replace it. If it is simply rejected, reprint any key change in the meter's "
         "history, and enter that first.";
}

Diagnosis explain_sale(const MeterFacts& facts, const db::LedgerEntry& sale, const sts::Token& token) {
  const sts::Issue& issue = issue_in(sale);
  const bool is_in_set = !issue.vend || issue.vend->token != token;
  Diagnosis found{.sale = sale, .key_changes = sets_leading_to(facts, sale)};
  const std::size_t earlier_sets = found.key_changes.size();
  if (issue.key_change && (is_in_set || !is_confirmed(facts, issue)))
    found.key_changes.push_back(set_of(issue));
  found.is_key_change_first = is_in_set ? earlier_sets > 0 : !found.key_changes.empty();
  found.has_key_changed_since = change_since(facts, sale) != nullptr;
  found.advice = what_to_do(facts, sale, found, is_in_set);
  return found;
}

/// The sets of the record count as entries too, since the ledger may have been pruned of them.
std::vector<db::LedgerEntry> entries_with_tokens(const MeterFacts& facts) {
  std::vector<db::LedgerEntry> entries = facts.issued;
  if (!facts.record) return entries;
  for (const db::MeterMove& move : facts.record->moves) {
    const db::Result result{.outcome = db::Outcome::kIssued, .issue = move.issue};
    entries.push_back({.id = move.request,
                       .at = move.at,
                       .user = "a user whom the ledger no longer names",
                       .meter = facts.pan,
                       .result = result});
  }
  return entries;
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
    add(meter_after(issue_in(entry)));
    add(issue_in(entry).meter);
  }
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

Diagnosis diagnose_other_meter(const db::LedgerEntry* sale) {
  constexpr std::string_view kAdvice =
      "It works only there. Check the number on the meter against the slip, and ask the "
      "vendor to put the sale right.";
  if (sale == nullptr)
    return {"other-meter", fmt::format("This token was sold for another meter. {}", kAdvice)};
  return {"other-meter",
          fmt::format("This token was sold for meter {} {}. {}", sale->meter->drn(), when_and_by_whom(*sale),
                      kAdvice),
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
