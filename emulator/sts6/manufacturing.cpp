// The commands that handle a manufacturer's initialisation key, the DITK (STS600-8-6 6.6).

#include <algorithm>

#include "emulator/key_change.h"
#include "emulator/sts6/guards.h"

namespace emulator::sts6 {
namespace {

using sts::Status;

void combine(Secret& key, const Secret& component) {
  std::ranges::transform(key, component, key.begin(), std::bit_xor<>());
}

const Secret& loaded_ditk(const Call& call, sts::Ea ea) {
  require(call.state.ditks.contains(ea), Status::kCspRecordEmpty);
  return call.state.ditks.at(ea);
}

void show_component(KeyEntry& terminal, const Secret& component, int number, int count) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  constexpr std::string_view kClearScreen = "\x1B[2J\x1B[3J\x1B[H";
  terminal.ask(
      fmt::format("Custodian {} of {}, alone: press Enter to see your component.\r\n", number, count));
  Secret line = to_secret(base::as_bytes(fmt::format("Component {}:", number)));
  for (std::size_t at = 0; at < component.size(); ++at) {
    if (at % 2 == 0) line.push_back(' ');
    line.push_back(kDigits[component[at] >> 4]);
    line.push_back(kDigits[component[at] & 15]);
  }
  terminal.show(line);
  terminal.ask("\r\nWrite it down, and press Enter.\r\n");
  terminal.show(base::as_bytes(kClearScreen));
}

/// Runs a dialogue with the custodians, and tells them how it ended.
template <class Dialogue>
void at_terminal(Call& call, const std::string& title, Dialogue dialogue) {
  call.key_entry.begin(title + " Type cancel to stop.\r\n");
  try {
    call.key_entry.show(base::as_bytes(fmt::format("Done. The key's check value is {}.\r\n", dialogue())));
  } catch (const sts::StatusError& error) {
    call.key_entry.show(
        base::as_bytes(fmt::format("Stopped with status {}.\r\n", to_string(error.status()))));
    throw;
  }
}

}  // namespace

void generate_ditk(Call& call) {
  const int ea_code = call.request.number();
  const int count = call.request.number(2, 3);
  call.request.expect_end();
  const sts::Ea ea = checked_ea(ea_code);

  Secret last_component = random_secret(decoder_key_bytes(ea));
  if (ea == sts::Ea::kSta) set_odd_parity(last_component);
  const std::string check = check_value(last_component);  // it starts as the key itself
  at_terminal(call, fmt::format("Making a DITK for EA{:02}.", ea_code), [&] {
    for (int number = 1; number < count; ++number) {
      const Secret component = random_secret(last_component.size());
      combine(last_component, component);
      show_component(call.key_entry, component, number, count);
    }
    show_component(call.key_entry, last_component, count, count);
    return std::string_view(check);
  });
  call.record(Event::kDitkGenerated, fmt::format("DITK components made for EA{:02}, KCV {}", ea_code, check));
  call.reply.octets(*base::from_hex(check));
}

void load_ditk(Call& call) {
  const int ea_code = call.request.number();
  const int count = call.request.number(2, 3);
  const base::Bytes check = call.request.octets();
  require(check.size() == 3, Status::kPtvdRange);
  call.request.expect_end();
  const sts::Ea ea = checked_ea(ea_code);

  Secret key(decoder_key_bytes(ea));
  at_terminal(call, fmt::format("Loading a DITK for EA{:02}.", ea_code), [&] {
    for (int number = 1; number <= count; ++number) {
      const Secret typed = call.key_entry.ask(
          fmt::format("Type component {} of {}, {} hex digits:\r\n", number, count, 2 * key.size()));
      const std::optional<Secret> component = secret_from_hex(base::as_text(typed));
      require(component && component->size() == key.size(), Status::kKeypadEntryError);
      combine(key, *component);
    }
    require(check_value(key) == base::to_hex(check), Status::kCheckDigitError);
    return base::to_hex(check);
  });
  call.state.ditks[ea] = std::move(key);
  call.record(Event::kDitkLoaded,
              fmt::format("DITK loaded for EA{:02}, KCV {}", ea_code, base::to_hex(check)));
  call.reply.octets(check);
}

void query_ditk(Call& call) {
  const int ea_code = call.request.number();
  call.request.expect_end();
  call.reply.octets(*base::from_hex(check_value(loaded_ditk(call, checked_ea(ea_code)))));
}

void change_from_ditk(Call& call) {
  const int number = read_register_number(call);
  const MeterFields meter = MeterFields::read(call);
  const int token_count = call.request.number();
  call.request.expect_end();

  const auto [pan, ti, ea] = meter.checked();
  check_token_count(ea, token_count);
  const VendingKey& to = usable_register(call, number, ea).key;
  const Secret& ditk = loaded_ditk(call, ea);

  call.reply.number(token_count);
  reply_with_tokens(
      call, key_change_tokens(call.sta, ditk, change_to(to, pan, ti, ea, /*rollover=*/false), token_count));
}

}  // namespace emulator::sts6
