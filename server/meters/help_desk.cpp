#include "server/meters/help_desk.h"

#include <algorithm>

#include "base/log.h"
#include "base/text.h"
#include "documents/pasted_text.h"
#include "server/accounts/scope.h"
#include "server/vending/by_record.h"
#include "server/vending/request.h"
#include "server/vending/verify.h"

namespace server {
namespace {

/// How far back a diagnosis looks for a token like the one that was typed.
constexpr int kEntriesRecalled = 200;
constexpr std::size_t kMostKeysTried = 4;

bool is_out_of_scope(const db::LedgerEntry& entry) { return !entry.is_in_scope; }

/// The meter under each newer key of its group, the newest first. A restore can lose the change to one.
std::vector<sts::Meter> under_newer_keys(const std::vector<sts::Meter>& known,
                                         const hsm::KeyCatalog& catalog) {
  if (known.empty()) return {};
  const auto own = catalog.keys.find(known.front().key);
  std::vector<sts::Meter> newer;
  for (const auto& [id, key] : catalog.keys) {
    sts::Meter moved = known.front();
    moved.key = id;
    const auto is_known = [&](const sts::Meter& had) { return db::has_same_key(had, moved); };
    if (id.sgc == known.front().key.sgc && std::ranges::none_of(known, is_known) &&
        (own == catalog.keys.end() || key.active_from > own->second.active_from))
      newer.push_back(moved);
  }
  std::ranges::sort(newer, std::greater(),
                    [&](const sts::Meter& meter) { return catalog.find(meter.key).active_from; });
  return newer;
}

template <class Parse>
auto if_valid(Parse parse) -> std::optional<decltype(parse())> {
  try {
    return parse();
  } catch (const sts::Refusal&) {
    return std::nullopt;
  }
}

}  // namespace

base::Task<MeterFacts> HelpDesk::facts_of(const db::User& user, sts::MeterPan pan) {
  const db::KnownMeter known = co_await store_.find(pan);
  MeterFacts facts{.pan = pan, .record = known.record, .history = known.history};
  db::MeterHistory history = history_for(user);
  facts.issued = co_await history.issued_to(pan, kEntriesRecalled);
  std::erase_if(facts.issued, [](const db::LedgerEntry& entry) { return !entry.result->issue; });
  facts.imported = co_await history.imported_for(pan, kEntriesRecalled);
  if (const std::vector<sts::Meter> keys = facts.keys(); !keys.empty()) Scope(user).require(keys.front());
  std::erase_if(facts.issued, is_out_of_scope);
  facts.history = kept_to(Scope(user), known).history;
  co_return facts;
}

base::Task<std::vector<Diagnosis>> HelpDesk::diagnose(const db::User& user, std::string_view address,
                                                      sts::MeterPan pan,
                                                      const std::vector<std::string>& tokens) {
  if (tokens.empty()) {
    throw sts::Refusal(sts::Fault::kParamRange,
                       "tokenDec has no token. Give its 20 digits, or the message that has them. Up to two "
                       "may be missing or extra.");
  }
  for (std::size_t count = tokens.size(); count > 0; --count) rates_.admit(user, base::Clock::now());
  const MeterFacts facts = co_await facts_of(user, pan);
  const std::string drn(pan.drn());
  std::vector<Diagnosis> all;
  for (const std::string& digits : tokens) {
    Diagnosis found = co_await examine(user, facts, digits);
    if (found.slip) {
      const std::string detail = fmt::format("{}; entry {}", found.finding, found.sale->id);
      co_await access_.note_read(user, address, "token diagnosed", drn, detail);
    }
    all.push_back(std::move(found));
  }
  co_return all;
}

base::Task<Diagnosis> HelpDesk::examine(const db::User& user, const MeterFacts& facts,
                                        const std::string& digits) {
  const std::optional<sts::Token> token = if_valid([&] { return sts::Token::parse(digits); });
  if (token) {
    if (const std::optional<sts::MeterTest> test = sts::MeterTest::open(*token))
      co_return diagnose_meter_test(*test, facts.pan);
    db::MeterHistory history = history_for(user);
    const std::vector<db::LedgerEntry> sales = co_await history.with_token(*token);
    const auto own = std::ranges::find(sales, facts.pan, &db::LedgerEntry::meter);
    if (own != sales.end()) {
      if (!own->is_in_scope) Scope(user).require(db::SupplyGroups(), "This token");
      co_return diagnose_sold(facts, *own, *token);
    }
    std::vector<db::ImportedSale> imported = co_await history.imported_with(*token);
    std::ranges::partition(imported,
                           [&](const db::ImportedSale& sale) { return sale.meter.pan == facts.pan; });
    const bool is_own = !imported.empty() && imported.front().meter.pan == facts.pan;
    if (is_own && !Scope(user).covers(imported.front().meter.key.sgc))
      Scope(user).require(db::SupplyGroups(), "This token");
    if (!is_own && !sales.empty())
      co_return diagnose_other_meter(sales.front().is_in_scope ? &sales.front() : nullptr);
    if (!imported.empty()) {
      co_return Scope(user).covers(imported.front().meter.key.sgc)
          ? diagnose_imported(facts, imported.front())
          : diagnose_other_meter(nullptr);
    }
  }
  if (std::optional<Diagnosis> near = diagnose_near(facts, digits)) co_return std::move(*near);
  if (!token) co_return diagnose_unknown(facts, digits, true);
  co_return co_await ask_modules(user, facts, *token);
}

base::Task<Diagnosis> HelpDesk::ask_modules(const db::User& user, const MeterFacts& facts, sts::Token token) {
  std::vector<sts::Meter> keys = facts.keys();
  const std::vector<sts::Meter> newer = under_newer_keys(keys, pool_.catalog());
  std::erase_if(keys, [&](const sts::Meter& meter) {
    return !Scope(user).covers(meter.key.sgc) || !pool_.catalog().keys.contains(meter.key);
  });
  keys.resize(std::min(keys.size(), kMostKeysTried));
  const std::size_t known = keys.size();
  keys.insert(keys.end(), newer.begin(), newer.end());
  keys.resize(std::min(keys.size(), known + kMostKeysTried));
  bool has_tried_its_key = false;
  for (std::size_t at = 0; at < keys.size(); ++at) {
    const sts::Meter& meter = keys[at];
    Verification verdict;
    try {
      verdict = co_await check_token(pool_, user, meter, token);
    } catch (const sts::Refusal& refusal) {
      if (refusal.fault() == sts::Fault::kService) throw;
      continue;
    }
    has_tried_its_key = has_tried_its_key || at < known;
    if (verdict.result == "EVerify.Crc") continue;
    if (const std::optional<base::UtcMinute> dated = time_of(verdict)) {
      db::MeterHistory history = history_for(user);
      const std::optional<db::ImportedSale> sale = co_await history.imported_at(facts.pan, *dated);
      if (sale && db::has_same_key(sale->meter, meter)) co_return diagnose_imported(facts, *sale);
      if (ledger_days_ && *dated < base::utc_now() - std::chrono::days(*ledger_days_))
        co_return diagnose_pruned(*dated);
    }
    std::string detail = "valid under " + key_in_words(meter);
    if (verdict.token) {
      const sts::ReceiptLine line = sts::receipt_line(verdict.token->vend.transfer);
      detail += fmt::format("; {} {} {}; TID {}", line.description, line.scaled_amount, line.scaled_unit,
                            verdict.token->vend.tid.value());
    }
    co_await store_.note_never_sold(facts.pan, user.name, detail);
    base::log(base::LogLevel::kWarning, "a valid token is not in the ledger",
              {{"drn", facts.pan.drn()}, {"user", user.name}});
    co_return at < known ? diagnose_never_sold() : diagnose_lost_change(meter);
  }
  co_return diagnose_unknown(facts, token.decimal(), has_tried_its_key);
}

std::optional<base::UtcMinute> HelpDesk::time_of(const Verification& valid) const {
  if (!valid.token) return std::nullopt;
  const sts::Issue::Vend& vend = valid.token->vend;
  if (sts::is_key_change(vend.transfer.token_class, vend.transfer.subclass)) return std::nullopt;
  return pool_.catalog().find(valid.token->meter.key).base_date.minute_of(vend.tid);
}

base::Task<Page<db::LedgerEntry>> HelpDesk::history(const db::User& user, sts::MeterPan pan,
                                                    const db::MeterHistory::Start& start, int limit) {
  db::MeterHistory history = history_for(user);
  std::vector<db::LedgerEntry> entries = co_await history.of_meter(pan, start, limit + 1);
  co_return cut_to_page(std::move(entries), limit);
}

base::Task<std::vector<db::ImportedSale>> HelpDesk::imported(const db::User& user, sts::MeterPan pan) {
  db::MeterHistory history = history_for(user);
  co_return co_await history.imported_for(pan, kEntriesRecalled);
}

base::Task<std::vector<ShownChange>> HelpDesk::key_history(const db::User& user, sts::MeterPan pan) {
  const db::KnownMeter known = co_await store_.find(pan);
  co_return show_history(kept_to(Scope(user), known));
}

base::Task<Reprint> HelpDesk::reprint(const db::User& user, std::string_view address, const std::string& id,
                                      Whose whose) {
  if (!db::is_request_id(id))
    throw sts::Refusal(sts::Fault::kParamRange, "id must be that of a ledger entry.");
  rates_.admit(user, base::Clock::now());
  db::MeterHistory history = history_for(user);
  std::optional<db::LedgerEntry> entry = co_await history.find(id);
  if (entry && whose == Whose::kOwn && entry->user != user.name) entry.reset();
  if (!entry || !entry->result || entry->result->outcome != db::Outcome::kIssued)
    throw sts::Refusal(sts::Fault::kCacheMiss, "The ledger has no tokens for you under the id {}.", id);
  Reprint copy{std::move(*entry)};
  std::string drn;
  if (const std::optional<sts::Issue>& issue = copy.entry.result->issue) {
    drn = issue->meter.pan.drn();
    const db::KnownMeter known = co_await store_.find(issue->meter.pan);
    copy.slip = make_slip(*issue, kept_to(Scope(user), known).history, Printing::for_help(copy.entry));
  } else {
    copy.slip = make_slip(sts::MeterTest::open(copy.entry.result->meter_test.value()).value(), copy.entry.at);
  }
  const std::string detail = "entry " + id;
  co_await access_.note_read(user, address, "tokens reprinted", drn, detail);
  co_return copy;
}

base::Task<Found> HelpDesk::search(const db::User& user, const std::string& text) {
  if (text.empty())
    throw sts::Refusal(sts::Fault::kParamRange, "Give a meter's number, a token or a messageId.");
  Found found{if_valid([&] { return sts::MeterPan::parse_leniently(base::without_grouping(text)); })};
  const documents::PastedText pasted =
      found.meter ? documents::PastedText() : documents::read_pasted_text(text, "text");
  if (!found.meter) found.meter = pasted.meter;

  db::MeterHistory history = history_for(user);
  for (const std::string& digits : pasted.tokens) {
    found.is_token = found.is_token || digits.size() == 20;
    std::vector<db::LedgerEntry> entries;
    if (sts::Token::is_well_formed(digits)) entries = co_await history.with_token(sts::Token::parse(digits));
    if (sts::Token::is_well_formed(digits)) {
      const std::vector<db::ImportedSale> imported =
          co_await history.imported_with(sts::Token::parse(digits));
      std::ranges::copy_if(imported, std::back_inserter(found.imported), [&](const db::ImportedSale& sale) {
        return Scope(user).covers(sale.meter.key.sgc);
      });
    }
    std::erase_if(entries, is_out_of_scope);
    for (const db::LedgerEntry& entry : entries) {
      if (std::ranges::count(found.entries, entry.id, &db::LedgerEntry::id) == 0)
        found.entries.push_back(entry);
    }
    found.tokens.push_back({digits, std::move(entries)});
  }
  if (found.entries.empty() && is_message_id(text))
    found.entries = co_await history.with_message_id(text, true);
  co_return found;
}

}  // namespace server
