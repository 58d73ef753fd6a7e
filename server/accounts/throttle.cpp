#include "server/accounts/throttle.h"

#include <array>

#include <arpa/inet.h>

#include "base/bytes.h"

namespace server {
namespace {

using namespace std::chrono_literals;

constexpr Rate kOfName{10, 10s};
constexpr Rate kOfAddress{50, 1s};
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

}  // namespace

std::chrono::seconds Throttle::wait(const std::string& name, const std::string& address,
                                    base::Deadline now) const {
  const Record pair = find(pair_of(name, address));
  const std::chrono::seconds own = pair.failures.wait(kOfName, now);
  if (pair.has_signed_in) return own;
  return std::max(own, find(network_of(address)).failures.wait(kOfAddress, now));
}

void Throttle::count_attempt(const std::string& name, const std::string& address, base::Deadline now) {
  // Attempts come no faster than hashes do, so far fewer than this are unpaid at once.
  if (records_.size() >= kMostRecords) {
    std::erase_if(records_, [now](const auto& entry) { return entry.second.failures.is_unused(now); });
  }
  records_[pair_of(name, address)].failures.charge(kOfName, now);
  records_[network_of(address)].failures.charge(kOfAddress, now);
}

void Throttle::take_back(const std::string& name, const std::string& address) {
  records_[pair_of(name, address)].failures.refund(kOfName);
  records_[network_of(address)].failures.refund(kOfAddress);
}

void Throttle::count_success(const std::string& name, const std::string& address) {
  take_back(name, address);
  records_[pair_of(name, address)].has_signed_in = true;
}

Throttle::Record Throttle::find(const std::string& key) const {
  const auto found = records_.find(key);
  return found == records_.end() ? Record() : found->second;
}

}  // namespace server
