#include "net/socket.h"

#include <array>
#include <cstring>

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>

#include "base/text.h"

namespace net {

std::string Address::host() const {
  std::array<char, NI_MAXHOST> digits{};
  getnameinfo(get(), size, digits.data(), digits.size(), nullptr, 0, NI_NUMERICHOST);
  const std::string_view text = digits.data();
  const bool is_mapped = text.starts_with("::ffff:") && text.find('.') != std::string_view::npos;
  return std::string(is_mapped ? text.substr(7) : text);
}

int Address::port() const {
  // The port lies at the same place in both families.
  return ntohs(reinterpret_cast<const sockaddr_in*>(&storage)->sin_port);
}

std::vector<Address> resolve(const std::string& host, int port) {
  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &wanted, &found)) {
    throw std::runtime_error(
        fmt::format("Cannot find the host {}: {}.", base::quote(host), gai_strerror(error)));
  }
  std::vector<Address> addresses;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    Address& address = addresses.emplace_back();
    address.size = each->ai_addrlen;
    std::memcpy(&address.storage, each->ai_addr, each->ai_addrlen);
  }
  freeaddrinfo(found);
  return addresses;
}

base::UniqueFd open_socket(const Address& address) {
  base::UniqueFd fd(socket(address.storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!fd) base::throw_errno("Cannot open a socket");
  return fd;
}

base::UniqueFd listen_on(const std::string& host, int port) {
  const Address address = resolve(host, port).front();
  base::UniqueFd fd = open_socket(address);
  const int on = 1;
  setsockopt(fd.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  // Its connections inherit these. The probes keep a firewall from forgetting a quiet one, and end a dead
  // one.
  setsockopt(fd.get(), SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  for (const auto& [option, value] : {std::pair{TCP_KEEPIDLE, 120}, {TCP_KEEPINTVL, 30}, {TCP_KEEPCNT, 6}})
    setsockopt(fd.get(), IPPROTO_TCP, option, &value, sizeof value);
  if (bind(fd.get(), address.get(), address.size) != 0 || listen(fd.get(), SOMAXCONN) != 0) {
    base::throw_errno(fmt::format("Cannot listen on {} port {}", host, port));
  }
  return fd;
}

Address local_address(int socket) {
  Address address;
  getsockname(socket, address.get(), &address.size);
  return address;
}

void send_without_delay(int socket) {
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
}

std::size_t raise_descriptor_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur;
}

}  // namespace net
