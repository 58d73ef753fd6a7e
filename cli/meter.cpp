#include <algorithm>
#include <stdexcept>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/text.h"
#include "cli/meter_report.h"
#include "cli/rehearsal.h"
#include "cli/subcommands.h"
#include "emulator/kmc/test_kmc.h"
#include "emulator/test_keys.h"

namespace cli {
namespace {

using emulator::VirtualMeter;

constexpr int kRejectedStatus = 3;
constexpr std::size_t kLargestInputBytes = std::size_t{32} << 20;

struct MeterSettings {
  std::filesystem::path file;
  bool json = false;

  std::string drn;
  int ea = 11;
  int tct = 2;
  int ti = 1;
  std::optional<int> sgc;
  int krn = 1;
  std::filesystem::path kmc;
  bool test_ditk = false;
  std::filesystem::path ditk_file;
  std::optional<std::string> made;
  bool has_lockout = false;

  std::vector<std::string> tokens;
  std::optional<std::string> at;
  std::filesystem::path sta_tables;
};

/// Waits until no other command is changing the meter. Saving replaces the file, so a lock that was won on
/// one that has since gone is worth nothing.
base::UniqueFd lock_meter(const std::filesystem::path& file) {
  while (true) {
    base::UniqueFd fd(::open(file.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat locked{};
    struct stat present{};
    if (!fd || ::flock(fd.get(), LOCK_EX) != 0 || ::fstat(fd.get(), &locked) != 0 ||
        ::stat(file.c_str(), &present) != 0) {
      base::throw_errno("cannot open the meter " + file.string());
    }
    if (locked.st_ino == present.st_ino) return fd;
  }
}

VirtualMeter read_meter(const std::filesystem::path& file) {
  const std::string text = base::read_text_file(file);
  try {
    return VirtualMeter::restore(text);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("cannot open the meter {}: {}", file.string(), error.what()));
  }
}

void write_meter(const std::filesystem::path& file, const VirtualMeter& meter) {
  base::write_file(file, meter.save(), base::Readers::kOwner);
}

/// Adds the tokens on a line. A token ends where its groups of digits add up to 20.
void read_tokens(std::string line, const std::string& place, std::vector<EnteredToken>& tokens) {
  std::ranges::replace_if(line, [](char c) { return c == '\t' || c == ',' || c == ';'; }, ' ');
  std::string digits;
  const auto finish = [&] {
    tokens.push_back({sts::Token::parse(digits, fmt::format("Token {}{}", tokens.size() + 1, place))});
    digits.clear();
  };
  for (const std::string_view word : base::split(line, ' ')) {
    const std::string group = base::without_grouping(word);
    if (!digits.empty() && digits.size() + group.size() > 20 && group.size() > 5) finish();
    digits += group;
    if (digits.size() >= 20) finish();
  }
  if (!digits.empty()) finish();
}

std::vector<EnteredToken> tokens_from(const MeterSettings& settings) {
  std::vector<EnteredToken> tokens;
  if (!settings.tokens.empty()) {
    read_tokens(base::join(settings.tokens, " "), "", tokens);
  } else {
    const std::string input = base::read_text_file("-", kLargestInputBytes);
    int number = 0;
    for (const std::string_view line : base::split(input, '\n')) {
      read_tokens(std::string(line), fmt::format(", on line {},", ++number), tokens);
    }
  }
  if (tokens.empty()) throw std::runtime_error("give tokens as arguments, or on standard input");
  return tokens;
}

VirtualMeter new_meter(const MeterSettings& settings) {
  emulator::MeterState state{.pan = sts::MeterPan::parse(base::without_grouping(settings.drn), "--drn"),
                             .ea = sts::to_ea(settings.ea, "--ea"),
                             .tct = sts::Tct(settings.tct, "--tct"),
                             .ti = sts::Ti(settings.ti, "--ti")};
  if (settings.has_lockout) state.lockout.emplace();
  if (settings.test_ditk) return VirtualMeter::on_ditk(state, emulator::test_ditk(state.ea));
  if (!settings.ditk_file.empty()) return VirtualMeter::on_ditk(state, key_in_file(settings.ditk_file));
  if (!settings.sgc) throw std::runtime_error("give the meter a key: --sgc, --test-ditk or --ditk-file");

  const sts::KeyId id{sts::Sgc(*settings.sgc, "--sgc"), sts::Krn(settings.krn, "--krn")};
  std::optional<base::UtcMinute> made;
  if (settings.made) made = base::to_minute(time_argument("--made", *settings.made));
  if (settings.kmc.empty()) return VirtualMeter::on_test_key(state, id, made);
  return VirtualMeter::on_key(state, emulator::TestKmc::open(settings.kmc).key(id), made);
}

void create(const MeterSettings& settings) {
  if (std::filesystem::exists(settings.file)) {
    throw std::runtime_error(settings.file.string() + " is there already; remove it, or choose another name");
  }
  const VirtualMeter meter = new_meter(settings);
  write_meter(settings.file, meter);
  print_meter_report({}, meter.state(), settings.json);
}

void enter(const MeterSettings& settings) {
  const emulator::Sta sta = emulator::Sta::load(settings.sta_tables);
  std::vector<EnteredToken> entered = tokens_from(settings);
  const base::UtcSecond now = settings.at ? time_argument("--at", *settings.at) : base::utc_now();
  base::UniqueFd lock = lock_meter(settings.file);
  VirtualMeter meter = read_meter(settings.file);
  for (EnteredToken& each : entered) each.reply = meter.enter(each.token, now, sta);
  write_meter(settings.file, meter);
  lock = base::UniqueFd();

  print_meter_report(entered, meter.state(), settings.json);
  if (std::ranges::any_of(entered, &emulator::MeterReply::is_rejection, &EnteredToken::reply))
    throw Exit{kRejectedStatus};
}

void show_meter(const MeterSettings& settings) {
  print_meter_report({}, read_meter(settings.file).state(), settings.json);
}

void tamper(const MeterSettings& settings) {
  const base::UniqueFd lock = lock_meter(settings.file);
  VirtualMeter meter = read_meter(settings.file);
  meter.tamper();
  write_meter(settings.file, meter);
  print_meter_report({}, meter.state(), settings.json);
}

MeterSettings& add_action(Command command, void (*action)(const MeterSettings&)) {
  MeterSettings& settings = command.runs(action);
  command.option("file", settings.file, "The meter's file").required();
  command.json_flag(settings.json);
  return settings;
}

void add_new(Command command) {
  MeterSettings& settings = add_action(command, create);
  command.option("--drn", settings.drn, "The meter's number: a DRN or a PAN").required();
  command.option("--ea", settings.ea, "7 for STA, or 11 for MISTY1");
  command.option("--tct", settings.tct, "Token carrier type: 1 for a magnetic card, 2 for a keypad");
  command.option("--ti", settings.ti, "Tariff index");
  command.flag("--lockout", settings.has_lockout,
               "Lock the keypad at the third rejection in a row, for 10 s and more");
  const std::vector<Argument> of_vending_key{
      command.option("--sgc", settings.sgc, "Supply group code of its key"),
      command.option("--krn", settings.krn, "Revision number of its key"),
      command.option("--kmc", "DIR", settings.kmc, "Take the key from this test KMC, not from the test keys"),
      command.option("--made", "TIME", settings.made, "Refuse tokens issued up to this time")};
  Argument test_ditk =
      command.flag("--test-ditk", settings.test_ditk, "Hold the public test DITK, as a meter in the factory");
  Argument ditk_file = command
                           .option("--ditk-file", "FILE", settings.ditk_file,
                                   "Hold the DITK whose hex digits are in this file")
                           .excludes(test_ditk);
  for (Argument argument : of_vending_key) argument.excludes(test_ditk).excludes(ditk_file);
}

void add_enter(Command command) {
  MeterSettings& settings = add_action(command, enter);
  command.option("tokens", settings.tokens, "With or without spaces and dashes; from standard input if none");
  command.option("--at", "TIME", settings.at,
                 "Enter them at this time, to try the key change time-out or the lockout");
  command.option("--sta-tables", "FILE", settings.sta_tables,
                 "A file of licensed STA tables, in place of the samples");
  command.footer("The exit status is 3 if the meter rejected a token.");
}

}  // namespace

void add_meter(Command program) {
  Command meter = program.subcommand("meter", "Try tokens in a virtual meter");
  add_new(meter.subcommand("new", "Make a meter"));
  add_enter(meter.subcommand("enter", "Enter tokens"));
  add_action(meter.subcommand("show", "Show its key and its registers"), show_meter);
  add_action(meter.subcommand("tamper", "Set its tamper condition, for a token to clear"), tamper);
}

}  // namespace cli
