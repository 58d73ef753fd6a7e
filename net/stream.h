#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "base/async/loop.h"
#include "net/tls.h"

struct ssl_st;

namespace net {

/// The peer has gone, broken the protocol or taken too long. The stream is of no more use.
class Disconnected : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A TLS connection on the event loop, for one coroutine at a time. Its calls throw Disconnected.
class Stream {
 public:
  Stream(base::UniqueFd socket, const TlsContext& tls);
  Stream(const Stream&) = delete;
  ~Stream();

  /// Looks the host up, which blocks, then connects and checks its certificate.
  static base::Task<std::unique_ptr<Stream>> connect(std::string host, int port, const TlsContext& tls,
                                                     base::Deadline deadline);

  /// Takes a PROXY header, if one comes, and returns the client that it names, if any. Call before accept().
  base::Task<std::string> accept_proxy_header(base::Deadline deadline);

  /// Does the server's side of the handshake.
  base::Task<> accept(base::Deadline deadline);

  /// Adds at least one byte to received().
  base::Task<> receive(base::Deadline deadline);
  /// What has come and has not been consumed.
  std::string_view received() const { return received_; }
  void consume(std::size_t bytes);

  base::Task<> send(std::string_view bytes, base::Deadline deadline);

  bool has_heard_from_peer() const;
  bool is_under(const TlsContext& tls) const;
  bool is_peer_revoked_by(const TlsContext& tls) const { return tls.revokes_peer_of(ssl_.get()); }

  bool is_waiting_to_read() const { return waiting_to_read_; }
  bool has_stopped_reading() const { return reading_stopped_; }
  /// Fails the wait to read that is under way, and every later one.
  void stop_reading();

 private:
  base::Task<> handshake(base::Deadline deadline);
  /// Waits for whatever OpenSSL lacked when it returned `result`.
  base::Task<> wait_after(int result, base::Deadline deadline);
  base::Task<> wait_to_read(base::Deadline deadline);

  base::Watch watch_;
  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
  std::string received_;
  bool waiting_to_read_ = false;
  bool reading_stopped_ = false;
  bool broken_ = false;
  bool has_sent_bad_header_ = false;
};

}  // namespace net
