#include "hsm_driver/trial.h"

#include <algorithm>
#include <cctype>
#include <utility>

#include <fmt/core.h>

#include "base/text.h"
#include "hsm_driver/sts04a/driver.h"
#include "hsm_driver/sts04a/registers.h"
#include "hsm_driver/sts6/driver.h"
#include "sts/module/status.h"

namespace hsm {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kPayloadStart = 7;
constexpr std::size_t kLongestShownReply = 400;
constexpr int kLogEntries = 3;
constexpr int kMostLinkFailures = 3;

std::string masked(std::string_view text) {
  std::string form;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    form += std::isdigit(byte) != 0 ? '9' : std::isalpha(byte) != 0 || byte > 0x7E ? 'A' : c;
  }
  return form;
}

std::string masked_card(std::string_view card) {
  constexpr std::string_view kPlain = " BDT DKG KEN KTC SBM VND ";
  constexpr std::string_view kPrivate = " ACT CLM CLU IUT KCV KRN KSL SGC SGN ULM ";
  if (card.size() < 3) return masked(card);
  const std::string name = fmt::format(" {} ", card.substr(0, 3));
  if (kPlain.find(name) != std::string_view::npos) return std::string(card);
  if (kPrivate.find(name) == std::string_view::npos) return masked(card);
  const std::size_t shown =
      std::min<std::size_t>(card.starts_with("CLM") ? 4 : 3, card.size());  // with its sign
  return std::string(card.substr(0, shown)) + masked(card.substr(shown));
}

std::string masked_field(std::string_view field, bool holds_cards) {
  if (field.empty() || field.find_first_of("NPDH") != 0) return masked(field);
  if (field == "PACTIVE" || field == "PPENDING" || field == "PLOADING") return std::string(field);
  if (!holds_cards) return field.front() + masked(field.substr(1));
  std::vector<std::string> cards;
  for (const std::string_view card : base::split(field.substr(1), ';')) cards.push_back(masked_card(card));
  return field.front() + base::join(cards, ";");
}

/// What passed over the link, for the report.
struct Record {
  TrialReport report;
  Api api = Api::kSts6;
  std::string header;  ///< of the last command
  std::string reply;   ///< to it; empty if none came
  int status = 0;

  void find(const std::string& what) {
    const auto same = std::ranges::find_if(report.findings, [&](const TrialReport::Finding& finding) {
      return finding.header == header && finding.what == what;
    });
    if (same != report.findings.end()) {
      ++same->count;
    } else {
      report.findings.push_back({header, what, mask_reply(reply, api), 1});
    }
  }
};

/// Thrown in place of sending a command that is no query.
class NotAQuery : public std::logic_error {
 public:
  NotAQuery() : std::logic_error("a trial sends only queries") {}
};

/// Each driver or session of a trial has one of these, over the same link and record.
class RecordingLink final : public Link {
 public:
  RecordingLink(Link& link, Record& record) : link_(link), record_(record) {}

  bool is_exclusive() const override { return link_.is_exclusive(); }

  Reply exchange(std::string_view request, ExtraTime extra_time) override {
    constexpr std::string_view kQueries =
        "GL?EC SM?DI SM?QI SM?QD SM?QL SM?CQ SM?MQ SM?GL SM?KQ SM?GA "
        "SM?ID SM?DQ SM?QC XM?QC SM?GS XM?GS";
    if (kQueries.find(header_of(request)) == std::string_view::npos) throw NotAQuery();
    record_.header = header_of(request);
    record_.reply.clear();
    const Clock::time_point began = Clock::now();
    Reply reply = link_.exchange(request, extra_time);
    const auto took = std::chrono::duration_cast<std::chrono::microseconds>(Clock::now() - began);
    record_.reply = reply.message();
    record_.status = reply.status();

    auto& commands = record_.report.commands;
    auto command = std::ranges::find(commands, record_.header, &TrialReport::Command::header);
    if (command == commands.end()) command = commands.insert(commands.end(), {record_.header});
    ++command->count;
    ++command->statuses[reply.status()];
    command->total += took;
    command->slowest = std::max(command->slowest, took);
    return reply;
  }

  void lose_step() override {
    record_.find("The reply's fields make no sense to the driver.");
    link_.lose_step();
  }

  void note_extra_fields() override { record_.find("The reply has more fields than the driver reads."); }

 private:
  Link& link_;
  Record& record_;
};

class Trial {
 public:
  Trial(Link& link, const TrialOptions& options)
      : options_(options), record_{.api = options.address.api}, link_(link) {}

  TrialReport run() {
    try {
      recording_link()->exchange("GL?EC00005TRIAL", {});
    } catch (const ModuleRefusal& refusal) {
      record_.find(fmt::format("{}.", refusal.what()));
    }
    record_.api == Api::kSts6 ? try_sts6() : try_sts04a();
    return std::move(record_.report);
  }

 private:
  std::unique_ptr<Link> recording_link() { return std::make_unique<RecordingLink>(link_, record_); }

  /// Notes what goes wrong. The words are our own, since an error's message may quote the module or the link.
  void attempt(const std::function<void()>& query) {
    if (link_failures_ >= kMostLinkFailures) return;
    try {
      query();
      link_failures_ = 0;
    } catch (const SenselessReply&) {
      link_failures_ = 0;  // the link has noted it
    } catch (const LinkFailure&) {
      record_.find(++link_failures_ < kMostLinkFailures
                       ? "No sound reply came in time."
                       : "No sound reply came in time, so the trial ended here.");
    } catch (const UnusableRegister&) {
      record_.find(record_.status == 0 ? "The register's key cannot be used, so it would be set aside."
                                       : "The register cannot be read, so it would be set aside.");
    } catch (const ModuleRefusal&) {
      record_.find("The module refused it.");
    } catch (const NotAQuery&) {
      record_.find(record_.api == Api::kSts6
                       ? "Queries cannot tell which firmware this is. Add firmware=vending or "
                         "firmware=manufacturing to the link."
                       : "The module refused it. This may be its key port, which cannot sell.");
    }
  }

  void try_general_queries(SecurityModule& module) {
    TrialReport& report = record_.report;
    attempt([&] {
      const Identity identity = module.identify();
      report.hardware_id = base::printable(identity.hardware_id);
      report.firmware_id = base::printable(identity.firmware_id);
      report.firmware = identity.firmware == Firmware::kVending ? "vending" : "manufacturing";
    });
    attempt([&] {
      const std::optional<ClockReading> clock = module.read_clock();
      if (clock) report.clock_ahead = clock->time - base::utc_now();
      if (!clock) record_.find("The module tells no time. Sales do not need it.");
    });
    attempt([&] {
      if (!module.read_licence() && report.firmware == "vending" && record_.header.ends_with(counter_query()))
        record_.find("The module tells no count of transactions, so `reconcile` cannot check it.");
    });
  }

  std::string_view counter_query() const { return record_.api == Api::kSts6 ? "CQ" : "QC"; }

  void try_registers(std::vector<int> numbers, const std::function<bool(int)>& holds_usable_key) {
    numbers.resize(std::min(numbers.size(), static_cast<std::size_t>(options_.most_registers)));
    int done = 0;
    for (const int number : numbers) {
      attempt([&] { record_.report.usable_keys += holds_usable_key(number) ? 1 : 0; });
      if (options_.on_register) options_.on_register(++done, static_cast<int>(numbers.size()));
    }
  }

  void try_sts6() {
    const auto module = sts6::make_driver(recording_link(), options_.address.firmware);
    try_general_queries(*module);
    for (int position = 0; position < kLogEntries; ++position) attempt([&] { module->read_log(position); });
    std::vector<std::string> slots;
    std::vector<int> numbers;
    attempt([&] { slots = module->list_slots(); });
    for (const std::string& name : slots) {
      attempt([&] {
        const KeySlot slot = module->read_slot(name).value_or(KeySlot());
        numbers.insert(numbers.end(), slot.registers.begin(), slot.registers.end());
      });
    }
    try_registers(numbers, [&](int number) { return module->read_key(number).has_value(); });
  }

  void try_sts04a() {
    try_general_queries(*sts04a::make_driver(recording_link(), {}));
    sts04a::Session session(recording_link());
    std::vector<int> numbers;
    for (int number = 1; number <= sts::sts04a::kLastRegister; ++number) numbers.push_back(number);
    try_registers(numbers, [&](int number) {
      try {
        const auto status = read_register(session, number);
        return status && sts::sts04a::vending_key_type(status->type);
      } catch (const sts04a::StatusRefusal& refusal) {
        throw UnusableRegister(refusal.what());
      }
    });
  }

  const TrialOptions& options_;
  Record record_;
  Link& link_;
  int link_failures_ = 0;  ///< in a row
};

}  // namespace

TrialReport run_trial(std::unique_ptr<Link> link, const TrialOptions& options) {
  return Trial(*link, options).run();
}

std::string mask_reply(std::string_view message, Api api) {
  if (message.size() < kPayloadStart) return masked(message);
  const std::string_view payload = message.substr(kPayloadStart);
  std::vector<std::string> fields;
  for (const std::string_view field : base::split(payload, '~'))
    fields.push_back(api == Api::kSts6 ? masked_field(field, message.starts_with("SM!GA")) : masked(field));
  std::string form = base::printable(std::string(message.substr(0, kPayloadStart)) + base::join(fields, "~"));
  if (form.size() > kLongestShownReply) form.replace(kLongestShownReply, std::string::npos, "...");
  return form;
}

}  // namespace hsm
