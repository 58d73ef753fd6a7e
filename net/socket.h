#pragma once

#include <string>
#include <vector>

#include <sys/socket.h>

#include "base/file.h"

namespace net {

struct Address {
  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
  const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }

  /// Returns the host in digits. An IPv4 peer of an IPv6 socket reads as IPv4.
  std::string host() const;
  int port() const;

  sockaddr_storage storage{};
  socklen_t size = sizeof storage;
};

/// Looks the host up, which blocks. Returns at least one address, or throws.
std::vector<Address> resolve(const std::string& host, int port);

/// A TCP socket that does not block.
base::UniqueFd open_socket(const Address& address);

/// Port 0 takes any that is free. Throws, naming the address.
base::UniqueFd listen_on(const std::string& host, int port);

Address local_address(int socket);

/// Has TCP send small writes at once.
void send_without_delay(int socket);

/// Lets the process open as many descriptors as it may, and returns that number.
std::size_t raise_descriptor_limit();

}  // namespace net
