#include "hsm_driver/link/tcp.h"

#include <cerrno>
#include <future>
#include <memory>
#include <thread>

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

namespace hsm {
namespace {

using Addresses = std::shared_ptr<addrinfo>;

/// Null if there are none.
Addresses look_up(const std::string& host, int port, int flags) {
  const addrinfo hints{.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (::getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &first) != 0) return nullptr;
  return {first, ::freeaddrinfo};
}

Addresses resolve(const std::string& host, int port, Deadline deadline) {
  if (Addresses literal = look_up(host, port, AI_NUMERICHOST)) return literal;

  // getaddrinfo() takes no deadline, so it runs on a thread that can be left behind.
  std::packaged_task<Addresses()> task([host, port] { return look_up(host, port, 0); });
  std::future<Addresses> answer = task.get_future();
  std::thread(std::move(task)).detach();
  if (answer.wait_until(deadline) != std::future_status::ready) {
    throw std::runtime_error(fmt::format("the look-up of the host {} timed out", host));
  }
  if (Addresses found = answer.get()) return found;
  throw std::runtime_error(fmt::format("the host {} is not known", host));
}

/// 0, or why not as an errno.
int connect_socket(int fd, const addrinfo& address, Deadline deadline) {
  if (::connect(fd, address.ai_addr, address.ai_addrlen) == 0) return 0;
  if (errno != EINPROGRESS) return errno;
  if (!wait_for(fd, POLLOUT, deadline)) return ETIMEDOUT;
  int error = 0;
  socklen_t size = sizeof error;
  return ::getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

int count_from(const addrinfo* address) {
  int count = 0;
  for (; address != nullptr; address = address->ai_next) ++count;
  return count;
}

}  // namespace

base::UniqueFd connect_tcp(const std::string& host, int port, Deadline deadline) {
  const Addresses addresses = resolve(host, port, deadline);
  int error = 0;
  for (const addrinfo* address = addresses.get(); address != nullptr; address = address->ai_next) {
    // A silent address may use only its share of the time.
    const Deadline now = Deadline::clock::now();
    const Deadline share = now + (deadline - now) / count_from(address);
    base::UniqueFd fd(::socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    error = fd ? connect_socket(fd.get(), *address, share) : errno;
    if (error != 0) continue;
    const int on = 1;
    ::setsockopt(fd.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return fd;
  }
  throw std::system_error(error, std::generic_category(),
                          fmt::format("cannot connect to {} port {}", host, port));
}

}  // namespace hsm
