#include "hsm_driver/sts04a/registers.h"

#include <algorithm>

#include <fmt/core.h>

namespace hsm::sts04a {
namespace {

constexpr std::size_t kKeyDigits = 16;
constexpr std::size_t kCheckValueDigits = 6;

[[noreturn]] void refuse_key(const std::string& message) {
  throw ModuleRefusal(ModuleRefusal::About::kRequest, message);
}

bool is_key(std::string_view digits, std::size_t size) {
  return digits.size() == size && digits.find_first_not_of("0123456789ABCDEF") == std::string_view::npos;
}

/// Six digits that count, and ten zeros.
std::string read_check_value(Reader& fields) {
  return std::string(fields.hex_digits(kKeyDigits).substr(0, kCheckValueDigits));
}

RegisterStatus read_status(Reader& fields, int number, Form form) {
  RegisterStatus status{
      .number = number, .type = fields.text(1).front(), .has_parity = fields.letter("SN") == 'S'};
  // The parent and the method of encryption are undefined for a key that came in the clear.
  const std::string_view parent = fields.text(static_cast<std::size_t>(form.width));
  status.origin = fields.letter("AMRC");
  fields.text(1);
  if (status.origin != 'M' && status.type != 'I')
    status.parent = Reader(parent).number(parent.size(), 0, 999);
  status.check_value = read_check_value(fields);
  return status;
}

/// Returns the check value of the half so far.
std::string enter_half(Session& session, const Placement& place, std::string_view digits, bool is_first) {
  if (is_first) {
    return session.ask(fmt::format("SM?IK{:02}{}{}{}", place.number, place.type, place.parity, digits),
                       read_check_value);
  }
  return session.ask(fmt::format("SM?AK{:02}{}", place.number, digits), [](Reader& fields) {
    read_check_value(fields);  // of the component alone
    return read_check_value(fields);
  });
}

/// The register of each half.
std::vector<Placement> halves_of(const Placement& place, const std::vector<std::string>& components) {
  std::vector<Placement> halves{place};
  if (const auto extension = sts::sts04a::extension_of(place.type)) {
    halves.push_back({place.number + 1, *extension, place.parity});
  }
  if (place.number < 1 || halves.back().number > sts::sts04a::kLastShortRegister) {
    refuse_key("a key of components must lie within the registers 1 to 99");
  }
  if (components.empty()) refuse_key("a key needs at least one component");
  for (std::size_t at = 0; at < components.size(); ++at) {
    if (is_key(components[at], halves.size() * kKeyDigits)) continue;
    refuse_key(fmt::format("component {} is not the {} hex digits of a {}", at + 1,
                           halves.size() * kKeyDigits, sts::sts04a::describe_key_type(place.type)));
  }
  return halves;
}

}  // namespace

std::optional<RegisterStatus> read_register(Session& session, int number) {
  const Form form = Form::reaching(number);
  return session.ask_unless(Status::kKeyNumberError,
                            fmt::format("{}?GS{:0{}}", form.device, number, form.width),
                            [&](Reader& fields) { return read_status(fields, number, form); });
}

std::string read_pair_check_value(Session& session, int number) {
  return session.ask(fmt::format("XM?GS{:03}", number),
                     [&](Reader& fields) { return read_status(fields, number, {"XM", 3}).check_value; });
}

void clear_register(Session& session, int number) {
  const Form form = Form::reaching(number);
  session.tell(fmt::format("{}?CK{:0{}}", form.device, number, form.width));
}

void clear_all_registers(Session& session) { session.tell("SM?CA"); }

std::string load_key(Session& session, const Placement& place, int parent, std::string_view encrypted_key) {
  if (!is_key(encrypted_key, kKeyDigits)) refuse_key("an encrypted key is 16 hex digits");
  const Form form = std::max(Form::reaching(place.number), Form::reaching(parent),
                             [](Form a, Form b) { return a.width < b.width; });
  return session.ask(fmt::format("{}?LK{:0{}}{}{}{:0{}}T{}", form.device, place.number, form.width,
                                 place.type, place.parity, parent, form.width, encrypted_key),
                     read_check_value);
}

std::string enter_key(Session& session, const Placement& place, const std::vector<std::string>& components) {
  const std::vector<Placement> halves = halves_of(place, components);
  std::string check_value;
  for (std::size_t step = 0; step < components.size() * halves.size(); ++step) {
    const std::size_t component = step / halves.size();
    const std::size_t half = step % halves.size();
    try {
      check_value = enter_half(session, halves[half],
                               components[component].substr(half * kKeyDigits, kKeyDigits), component == 0);
    } catch (const ModuleRefusal& refusal) {
      if (step > 0) clear_register(session, place.number);  // the other half goes with it
      throw ModuleRefusal(refusal.about(), fmt::format("component {}: {}", component + 1, refusal.what()));
    }
  }
  return halves.size() == 1 ? check_value : read_pair_check_value(session, place.number);
}

}  // namespace hsm::sts04a
