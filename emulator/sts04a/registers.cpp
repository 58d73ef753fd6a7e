#include "emulator/sts04a/registers.h"

#include <algorithm>
#include <vector>

#include "emulator/sts04a/des_keys.h"
#include "sts/module/sts04a.h"

namespace emulator::sts04a {

using sts::sts04a::require;
using sts::sts04a::Status;

const Register& Registers::at(int number) const {
  const auto found = keys_.find(number);
  require(found != keys_.end(), Status::kKeyNumberError);
  const Register& key = found->second;
  require(key.parity == 'N' || has_odd_parity(key.value), Status::kKeyIntegrityError);
  return key;
}

bool Registers::is_double_length(int number) const {
  return keys_.contains(number) && keys_.contains(number + 1) &&
         sts::sts04a::extension_of(keys_.at(number).type) == keys_.at(number + 1).type;
}

Secret Registers::whole_key(int number) const {
  Secret key = at(number).value;
  if (is_double_length(number)) append(key, at(number + 1).value);
  return key;
}

bool Registers::takes_along(int number, int other) const {
  Registers after = *this;
  after.clear(number);
  return keys_.contains(other) && !after.keys_.contains(other);
}

void Registers::store(int number, Register key) {
  clear(number);
  keys_.emplace(number, std::move(key));
}

void Registers::change_value(int number, Secret value) {
  keys_.at(number).value = std::move(value);
  clear_children(std::min(number, other_half(number).value_or(number)));
}

void Registers::clear(int number) {
  const std::optional<int> other = other_half(number);
  if (keys_.erase(number) == 0) return;
  if (other) clear(*other);
  clear_children(number);
}

std::optional<int> Registers::other_half(int number) const {
  if (is_double_length(number)) return number + 1;
  if (is_double_length(number - 1)) return number - 1;
  return std::nullopt;
}

void Registers::clear_children(int number) {
  std::vector<int> children;
  for (const auto& [child, key] : keys_) {
    if (key.parent == number) children.push_back(child);
  }
  for (const int child : children) clear(child);
}

void Registers::write(FieldWriter& fields) const {
  fields.count(keys_.size());
  for (const auto& [number, key] : keys_) {
    fields.number(number).text(std::string{key.type, key.parity, key.origin, key.method});
    fields.number(key.parent).bytes(key.value);
  }
}

Registers Registers::read(FieldReader& fields) {
  Registers registers;
  for (std::int64_t left = fields.number(); left > 0; --left) {
    const auto number = static_cast<int>(fields.number());
    const std::string letters = fields.text();
    registers.keys_[number] = {
        letters.at(0),  letters.at(1), letters.at(2), letters.at(3), static_cast<int>(fields.number()),
        fields.secret()};
  }
  return registers;
}

}  // namespace emulator::sts04a
