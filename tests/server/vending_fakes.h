#pragma once

#include "server/vending/vending.h"
#include "tests/db/fakes.h"
#include "tests/server/fakes.h"

// What Vending stands on, in memory. The module and the ledger note what they do in one list of steps.

namespace server {

using Steps = std::vector<std::string>;

/// Holds the key 600001/1. The block of each token is its number, counted from 1.
class CountingModule : public hsm::SecurityModule {
 public:
  explicit CountingModule(Steps& steps) : steps_(steps) {}

  sts::Token vend(const hsm::StoredKey&, const sts::Meter& meter, const sts::Transfer& transfer,
                  sts::Tid) override {
    steps_.push_back(fmt::format("module at TI {}", meter.ti.value()));
    return {transfer.token_class, ++tokens_};
  }
  std::optional<hsm::StoredKey> read_key(int number) override {
    const sts::KeyAttributes attributes{.id = {sts::Sgc(600'001), sts::Krn(1)},
                                        .base_date = sts::BaseDate::of_year(2014),
                                        .check_value = "ABCDEF"};
    return hsm::StoredKey{number, attributes};
  }
  bool is_exclusive() const override { return true; }
  hsm::Identity identify() override { return {"12345678", "IDSM"}; }
  std::vector<std::string> list_slots() override { return {"KMC"}; }
  std::optional<hsm::KeySlot> read_slot(const std::string& name) override {
    return hsm::KeySlot{.name = name, .registers = {1}};
  }
  std::optional<hsm::ClockReading> read_clock() override { return {}; }
  std::optional<hsm::Licence> read_licence() override { return {}; }
  hsm::Licence load_licence(base::ByteView) override { return {}; }
  std::optional<hsm::LogEntry> read_log(int) override { return {}; }
  void delete_key(int) override {}
  hsm::KeyChangeSet change_key(const hsm::StoredKey&, const hsm::StoredKey&, const sts::Meter&, sts::Ti,
                               int) override {
    return {};
  }
  hsm::Verdict verify(const hsm::StoredKey&, const sts::Meter&, const sts::Token&) override { return {}; }

 private:
  Steps& steps_;
  std::uint64_t tokens_ = 0;
};

/// Has the record of one meter, or of none.
struct OneMeter : db::MeterStore {
  explicit OneMeter(db::Database& database) : MeterStore(database, std::chrono::days(90)) {}

  base::Task<db::KnownMeter> find_for_sale(const sts::MeterPan& pan, Changes) override {
    co_return record && record->meter.pan == pan ? db::KnownMeter{record} : db::KnownMeter();
  }

  std::optional<db::MeterRecord> record;
};

/// Adds what db::FakeStore leaves out: refusals, the arguments of a call by number, and a record that moves.
class SalesLedger : public db::FakeStore {
 public:
  SalesLedger(db::FakeClock& clock, Steps& steps, OneMeter& meters)
      : FakeStore(clock), steps_(steps), meters_(meters) {}

  base::Task<db::Instant> record_requests(std::vector<db::Request*> batch) override {
    db::Request& request = *batch.at(0);
    const std::optional<db::TidClaim> claim = request.claim;
    request.claim = claim.value_or(db::TidClaim());  // db::FakeStore needs one
    const db::Instant reading = co_await FakeStore::record_requests(batch);
    request.claim = claim;
    if (decision) request.decision = *decision;
    if (request.decision != db::Decision::kReplay) steps_.emplace_back("request");
    co_return reading;
  }

  base::Task<> record_results(std::vector<ResultWrite*> batch, db::Instant expected) override {
    ResultWrite& write = *batch.at(0);
    if (write.result.issue && write.request.record_use == db::RecordUse::kSource && overtakings > 0) {
      --overtakings;
      meters_.record->meter.ti = sts::Ti(meters_.record->meter.ti.value() + 1);
      write.is_outdated = true;
      co_return;
    }
    if (is_given_up) results.emplace(write.request.id, db::Result{db::Outcome::kAbandoned});
    co_await FakeStore::record_results(batch, expected);
    steps_.emplace_back(to_string(results.at(write.request.id).outcome));
  }

  base::Task<std::optional<db::LedgerEntry>> read(const std::string& id) override {
    std::optional<db::LedgerEntry> entry = co_await FakeStore::read(id);
    const db::Request& request = *std::ranges::find(requests, id, &db::Request::id);
    entry->call = request.call;
    entry->arguments = request.given.dump();
    co_return entry;
  }

  std::optional<db::Decision> decision;  ///< if set, every request gets this decision
  int overtakings = 0;                   ///< so many sales find that the record has moved to the next TI
  bool is_given_up = false;              ///< whether another node's result comes first

 private:
  Steps& steps_;
  OneMeter& meters_;
};

struct ReadNotes : AccessLog {
  using AccessLog::AccessLog;

  base::Task<> note_read(const db::User& user, std::string_view address, std::string action,
                         std::string subject, std::string detail) override {
    notes.push_back(fmt::format("{} at {}: {}, {}, {}", user.name, address, action, subject, detail));
    co_return;
  }

  std::vector<std::string> notes;
};

}  // namespace server
