#include "server/accounts/throttle.h"

#include <array>

#include <arpa/inet.h>

#include "base/bytes.h"

namespace server {
namespace {

using namespace std::chrono_literals;

struct Allowance {
  int burst;
  std::chrono::seconds cost;
};

constexpr Allowance kOfName{10, 10s};
constexpr Allowance kOfAddress{50, 1s};
constexpr std::size_t kMostRecords = 50'000;

/// An IPv6 host has a whole /64 to choose from.
std::string network_of(const std::string& address) {
  std::array<std::uint8_t, 16> octets{};
  if (inet_pton(AF_INET6, address.c_str(), octets.data()) != 1) return address;
  return base::to_hex(base::ByteView(octets).first(8));
}

std::string pair_of(const std::string& name, const std::string& address) {
  return network_of(address) + ' ' + name;
}

std::chrono::seconds wait_for(base::Deadline paid_until, Allowance allowance, base::Deadline now) {
  if (paid_until <= now) return 0s;
  return std::max(
      0s, std::chrono::ceil<std::chrono::seconds>(paid_until - now - (allowance.burst - 1) * allowance.cost));
}

}  // namespace

std::chrono::seconds Throttle::wait(const std::string& name, const std::string& address,
                                    base::Deadline now) const {
  const Record pair = find(pair_of(name, address));
  const std::chrono::seconds own = wait_for(pair.paid_until, kOfName, now);
  if (pair.has_signed_in) return own;
  return std::max(own, wait_for(find(network_of(address)).paid_until, kOfAddress, now));
}

void Throttle::count_attempt(const std::string& name, const std::string& address, base::Deadline now) {
  // Attempts come no faster than hashes do, so far fewer than this are unpaid at once.
  if (records_.size() >= kMostRecords) {
    std::erase_if(records_, [now](const auto& entry) { return entry.second.paid_until < now; });
  }
  const auto charge = [&](const std::string& key, Allowance allowance) {
    records_[key].paid_until = std::max(records_[key].paid_until, now) + allowance.cost;
  };
  charge(pair_of(name, address), kOfName);
  charge(network_of(address), kOfAddress);
}

void Throttle::count_success(const std::string& name, const std::string& address) {
  Record& pair = records_[pair_of(name, address)];
  pair.paid_until -= kOfName.cost;
  pair.has_signed_in = true;
  records_[network_of(address)].paid_until -= kOfAddress.cost;
}

Throttle::Record Throttle::find(const std::string& key) const {
  const auto found = records_.find(key);
  return found == records_.end() ? Record() : found->second;
}

}  // namespace server
