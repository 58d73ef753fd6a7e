#include "net/stream.h"

#include <array>
#include <cstring>

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "net/proxy_header.h"
#include "net/socket.h"

namespace net {
namespace {

constexpr std::size_t kLargestRecordBytes = 16'384;
using Until = base::Watch::Until;

/// OpenSSL's error queue belongs to the thread. What libpq or anyone else has left there would make
/// SSL_get_error() call a connection broken that only has to wait.
template <class... Arguments>
int call_afresh(int (*function)(SSL*, Arguments...), SSL* ssl, std::type_identity_t<Arguments>... arguments) {
  if (ERR_peek_error() != 0) ERR_clear_error();
  return function(ssl, arguments...);
}

}  // namespace

Stream::Stream(base::UniqueFd socket, const TlsContext& tls)
    : watch_(std::move(socket)), ssl_(SSL_new(tls.get()), SSL_free) {
  if (!ssl_ || SSL_set_fd(ssl_.get(), watch_.fd()) != 1) throw Disconnected(take_tls_error());
  send_without_delay(watch_.fd());
}

Stream::~Stream() {
  if (!broken_ && SSL_is_init_finished(ssl_.get()) == 1) SSL_shutdown(ssl_.get());
  ERR_clear_error();
}

base::Task<std::unique_ptr<Stream>> Stream::connect(std::string host, int port, const TlsContext& tls,
                                                    base::Deadline deadline) {
  int error = 0;
  for (const Address& address : resolve(host, port)) {
    auto stream = std::make_unique<Stream>(open_socket(address), tls);
    const int fd = stream->watch_.fd();
    error = ::connect(fd, address.get(), address.size) == 0 ? 0 : errno;
    if (error == EINPROGRESS) {
      error = ETIMEDOUT;
      socklen_t size = sizeof error;
      const bool ended = co_await stream->watch_.wait(Until::kWritable, deadline);
      if (ended) getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size);
    }
    if (error != 0) continue;
    SSL_set_connect_state(stream->ssl_.get());
    SSL_set1_host(stream->ssl_.get(), host.c_str());
    if (host != address.host()) SSL_set_tlsext_host_name(stream->ssl_.get(), host.c_str());
    co_await stream->handshake(deadline);
    co_return stream;
  }
  throw Disconnected(std::strerror(error));
}

base::Task<std::string> Stream::accept_proxy_header(base::Deadline deadline) {
  std::string bytes;
  std::optional<ProxyHeader> header;
  while (!header) {
    co_await wait_to_read(deadline);
    // It peeks, since what follows the header must stay in the socket for OpenSSL.
    const std::size_t taken = bytes.size();
    bytes.resize(kLargestProxyHeaderBytes);
    const ssize_t seen = recv(watch_.fd(), &bytes[taken], bytes.size() - taken, MSG_PEEK);
    if (seen == 0 || (seen < 0 && errno != EAGAIN)) throw Disconnected("the connection was closed");
    bytes.resize(taken + std::max<ssize_t>(seen, 0));
    try {
      header = parse_proxy_header(bytes);
    } catch (const std::invalid_argument& error) {
      has_sent_bad_header_ = true;
      throw Disconnected(error.what());
    }
    const auto more = static_cast<ssize_t>((header ? header->size : bytes.size()) - taken);
    if (more > 0 && recv(watch_.fd(), &bytes[taken], more, 0) != more)
      throw Disconnected("the connection was closed");
  }
  co_return std::move(header->client);
}

bool Stream::is_under(const TlsContext& tls) const { return SSL_get_SSL_CTX(ssl_.get()) == tls.get(); }

bool Stream::has_heard_from_peer() const {
  return has_sent_bad_header_ || BIO_number_read(SSL_get_rbio(ssl_.get())) > 0;
}

base::Task<> Stream::accept(base::Deadline deadline) {
  SSL_set_accept_state(ssl_.get());
  return handshake(deadline);
}

base::Task<> Stream::handshake(base::Deadline deadline) {
  for (int result = 0; (result = call_afresh(SSL_do_handshake, ssl_.get())) != 1;)
    co_await wait_after(result, deadline);
}

base::Task<> Stream::receive(base::Deadline deadline) {
  static std::array<char, kLargestRecordBytes> record;  // shared, so that an idle connection holds no buffer
  if (SSL_has_pending(ssl_.get()) == 0) co_await wait_to_read(deadline);
  int result = 0;
  while ((result = call_afresh(SSL_read, ssl_.get(), record.data(), record.size())) <= 0) {
    co_await wait_after(result, deadline);
  }
  received_.append(record.data(), static_cast<std::size_t>(result));
}

void Stream::consume(std::size_t bytes) {
  received_.erase(0, bytes);
  if (received_.capacity() > 1024 && received_.size() < received_.capacity() / 4) received_.shrink_to_fit();
}

base::Task<> Stream::send(std::string_view bytes, base::Deadline deadline) {
  for (int result = 0;
       (result = call_afresh(SSL_write, ssl_.get(), bytes.data(), static_cast<int>(bytes.size()))) <= 0;) {
    co_await wait_after(result, deadline);
  }
}

void Stream::stop_reading() {
  reading_stopped_ = true;
  if (std::exchange(waiting_to_read_, false)) watch_.interrupt();
}

base::Task<> Stream::wait_after(int result, base::Deadline deadline) {
  const int error = SSL_get_error(ssl_.get(), result);
  if (error == SSL_ERROR_WANT_READ) co_return co_await wait_to_read(deadline);
  broken_ = true;
  if (error != SSL_ERROR_WANT_WRITE) {
    const long verdict = SSL_get_verify_result(ssl_.get());
    const std::string reason = take_tls_error();
    if (verdict == X509_V_OK) throw Disconnected(reason);
    throw Disconnected(fmt::format("{}: {}", reason, X509_verify_cert_error_string(verdict)));
  }
  const bool writable = co_await watch_.wait(Until::kWritable, deadline);
  if (!writable) throw Disconnected("the peer did not read in time");
  broken_ = false;
}

base::Task<> Stream::wait_to_read(base::Deadline deadline) {
  bool readable = false;
  if (!reading_stopped_) {
    waiting_to_read_ = true;
    readable = co_await watch_.wait(Until::kReadable, deadline);
    waiting_to_read_ = false;
  }
  if (reading_stopped_) throw Disconnected("closed by this side");
  if (!readable || base::Clock::now() > deadline) throw Disconnected("the peer did not send in time");
}

}  // namespace net
