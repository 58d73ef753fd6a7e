#include <array>
#include <stdexcept>

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/text.h"
#include "emulator/serve/line_threads.h"
#include "emulator/serve/port.h"

namespace emulator {
namespace {

void switch_on(const base::UniqueFd& socket, int level, int option) {
  const int on = 1;
  ::setsockopt(socket.get(), level, option, &on, sizeof on);
}

base::UniqueFd listen_on(std::string_view address) {
  const std::size_t colon = address.rfind(':');
  const std::string port(address.substr(colon + 1));
  if (colon == std::string_view::npos || colon == 0 || !base::parse_number<std::uint16_t>(port)) {
    throw std::invalid_argument(
        fmt::format("{} is not HOST:PORT, such as 127.0.0.1:5100", base::quote(address)));
  }
  std::string host(address.substr(0, colon));
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);

  const addrinfo wanted{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int error = ::getaddrinfo(host.c_str(), port.c_str(), &wanted, &first); error != 0) {
    throw std::runtime_error(fmt::format("cannot listen on {}: {}", address, ::gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> found(first, ::freeaddrinfo);
  base::UniqueFd socket(::socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (socket) switch_on(socket, SOL_SOCKET, SO_REUSEADDR);
  if (!socket || ::bind(socket.get(), found->ai_addr, found->ai_addrlen) != 0 ||
      ::listen(socket.get(), SOMAXCONN) != 0) {
    base::throw_errno(fmt::format("cannot listen on {}", address));
  }
  return socket;
}

class TcpPort final : public Port {
 public:
  TcpPort(std::string_view address, int baud, Conversation conversation)
      : listener_(listen_on(address)),
        lines_(baud, std::move(conversation)),
        acceptor_([this] { accept_clients(); }) {}
  TcpPort(const TcpPort&) = delete;
  ~TcpPort() override { lines_.stop(); }

  std::string address() const override {
    sockaddr_storage storage{};
    auto* bound = reinterpret_cast<sockaddr*>(&storage);
    socklen_t size = sizeof storage;
    std::array<char, NI_MAXHOST> host{};
    std::array<char, NI_MAXSERV> port{};
    ::getsockname(listener_.get(), bound, &size);
    ::getnameinfo(bound, size, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV);
    return storage.ss_family == AF_INET6 ? fmt::format("[{}]:{}", host.data(), port.data())
                                         : fmt::format("{}:{}", host.data(), port.data());
  }

 private:
  void accept_clients() {
    std::array<pollfd, 2> watched{{{listener_.get(), POLLIN, 0}, {lines_.stop_fd(), POLLIN, 0}}};
    while (::poll(watched.data(), watched.size(), -1) < 0 || watched[1].revents == 0) {
      base::UniqueFd client(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
      if (!client || lines_.count_running() >= kMostClients) continue;
      switch_on(client, IPPROTO_TCP, TCP_NODELAY);
      lines_.start(std::move(client));
    }
  }

  base::UniqueFd listener_;
  LineThreads lines_;
  std::jthread acceptor_;
};

}  // namespace

std::unique_ptr<Port> open_tcp_port(std::string_view address, int baud, Conversation conversation) {
  return std::make_unique<TcpPort>(address, baud, std::move(conversation));
}

}  // namespace emulator
