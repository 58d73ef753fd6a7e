// A virtual meter as text: a line that names the format, its fields in hex, and their SHA-256.

#include <stdexcept>
#include <utility>

#include <fmt/core.h>

#include "base/crypto.h"
#include "base/text.h"
#include "emulator/meter/virtual_meter.h"
#include "emulator/store/fields.h"

namespace emulator {
namespace {

constexpr std::string_view kFormat = "stsvend meter ";
constexpr std::string_view kPlainVersion = "1";
/// It adds two fields at the end. A meter without a lockout is still saved as version 1.
constexpr std::string_view kLockoutVersion = "1.1";
constexpr std::int64_t kNone = -1;

void write_map(FieldWriter& fields, const std::map<int, int>& values) {
  fields.count(values.size());
  for (const auto& [index, value] : values) fields.number(index).number(value);
}

std::map<int, int> read_map(FieldReader& fields) {
  std::map<int, int> values;
  for (auto left = fields.number(); left > 0; --left) {
    values.insert({static_cast<int>(fields.number()), static_cast<int>(fields.number())});
  }
  return values;
}

template <class Value>
std::optional<Value> read_optional(FieldReader& fields) {
  const std::int64_t number = fields.number();
  return number == kNone ? std::nullopt : std::optional(Value(number));
}

/// Also gives the version.
std::pair<FieldReader, std::string_view> checked_fields(std::string_view text) {
  const std::vector<std::string_view> lines = base::split(base::trim(text), '\n');
  if (!lines[0].starts_with(kFormat)) throw std::runtime_error("it is not a meter's file");
  const std::string_view version = base::trim(lines[0].substr(kFormat.size()));
  if (version != kPlainVersion && version != kLockoutVersion) {
    throw std::runtime_error(fmt::format("it is of version {}, and this stsvend reads version {} or {}",
                                         base::quote(version), kPlainVersion, kLockoutVersion));
  }
  std::optional<Secret> fields = lines.size() == 3 ? secret_from_hex(lines[1]) : std::nullopt;
  if (!fields || base::to_hex(base::sha256(*fields)) != lines[2]) throw std::runtime_error("it is damaged");
  return {FieldReader(std::move(*fields)), version};
}

}  // namespace

std::string VirtualMeter::save() const {
  FieldWriter fields;
  fields.number(state_.pan.number()).number(static_cast<int>(state_.ea)).number(state_.tct.value());
  fields.number(static_cast<int>(state_.key_type));
  fields.number(state_.sgc ? state_.sgc->value() : kNone).number(state_.krn ? state_.krn->value() : kNone);
  fields.number(state_.ti.value()).number(state_.ken.value());
  for (const sts::Units units : state_.credit) {
    fields.number(static_cast<std::int64_t>(units >> 64)).number(static_cast<std::int64_t>(units));
  }
  for (const auto* values : {&state_.settings, &state_.controls, &state_.flags}) write_map(fields, *values);
  fields.flag(state_.tampered);
  for (const int tid : state_.tids) fields.number(tid);
  fields.bytes(decoder_key_).time(sections_since_);
  for (const auto& section : sections_) fields.number(section ? static_cast<std::int64_t>(*section) : kNone);
  if (state_.lockout) fields.number(state_.lockout->rejections).time(state_.lockout->until);
  return fmt::format("{}{}\n{}\n{}\n", kFormat, state_.lockout ? kLockoutVersion : kPlainVersion,
                     base::to_hex(fields.written()), base::to_hex(base::sha256(fields.written())));
}

VirtualMeter VirtualMeter::restore(std::string_view text) {
  auto [fields, version] = checked_fields(text);
  VirtualMeter meter;
  MeterState& state = meter.state_;
  state = {sts::MeterPan::from_number(fields.number()),
           sts::to_ea(fields.number()),
           sts::Tct(fields.number()),
           static_cast<sts::KeyType>(sts::in_range(fields.number(), 0, 3, "the key type")),
           read_optional<sts::Sgc>(fields),
           read_optional<sts::Krn>(fields),
           sts::Ti(fields.number()),
           sts::Ken(fields.number())};
  for (sts::Units& units : state.credit) {
    units = sts::Units{fields.number()} << 64;
    units |= static_cast<std::uint64_t>(fields.number());
  }
  for (auto* values : {&state.settings, &state.controls, &state.flags}) *values = read_map(fields);
  state.tampered = fields.flag();
  for (int& tid : state.tids) tid = sts::Tid(fields.number()).value();
  meter.decoder_key_ = fields.secret();
  meter.sections_since_ = fields.time();
  for (auto& section : meter.sections_) section = read_optional<std::uint64_t>(fields);
  if (version == kLockoutVersion) state.lockout = {static_cast<int>(fields.number()), fields.time()};
  return meter;
}

}  // namespace emulator
