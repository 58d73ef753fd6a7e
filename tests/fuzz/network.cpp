// What a stranger can send before signing in, and the settings file.

#include "base/text.h"
#include "config/settings.h"
#include "net/http_message.h"
#include "net/proxy_header.h"
#include "tests/fuzz/target.h"

namespace fuzz {
namespace {

using namespace std::string_literals;

/// Offers the input `step` bytes at a time, as a connection would, and calls `look` after each offer. False
/// if it ends too soon.
bool feed_in_steps(auto& parser, std::string_view input, std::size_t step,
                   const std::function<void()>& look) {
  std::string held;
  while (!parser.is_done()) {
    const std::size_t used = held.empty() ? 0 : parser.feed(held);
    held.erase(0, used);
    look();
    if (used > 0) continue;
    if (input.empty()) return false;
    held += input.substr(0, step);
    input.remove_prefix(std::min(step, input.size()));
  }
  return true;
}

std::optional<net::HttpRequest> read_whole(std::string_view input, std::size_t step) {
  try {
    net::RequestParser parser;
    std::optional<net::HttpRequest> request;
    const auto take_head = [&] {
      if (!request && parser.has_head()) request = parser.head();
    };
    if (!feed_in_steps(parser, input, step, take_head)) return std::nullopt;
    request->body = parser.take_body();
    expect(request->body.size() < input.size(), "the body is from the input");
    return request;
  } catch (const net::BadHttp&) {
    return std::nullopt;
  }
}

void http_request(std::string_view input) {
  const std::optional<net::HttpRequest> request = read_whole(input, input.size());
  const std::optional<net::HttpRequest> trickled = read_whole(input, 7);
  if (!request || !trickled) return;
  expect(request->path == trickled->path && request->query == trickled->query &&
             request->headers == trickled->headers && request->body == trickled->body,
         "how the bytes are cut does not matter");
  // A header that repeats the client's text must stay one line.
  const std::string reply = serialize({.headers = {{"echo", base::join(request->path, "/")}}}, *request);
  expect(reply.find("\r\n\r\n") == reply.size() - 4 && base::split(reply, '\n').size() <= 6,
         "a reply has only its own lines");
}

void http_response(std::string_view input) {
  try {
    net::ResponseParser parser;
    if (feed_in_steps(parser, input, 64, [] {}))
      expect(parser.take().body.size() <= input.size(), "the body is from the input");
  } catch (const net::BadHttp& error) {
    expect(error.status() >= 400, "a bad message has an error's status");
  }
}

void proxy_header(std::string_view input) {
  try {
    const std::optional<net::ProxyHeader> header = net::parse_proxy_header(input);
    if (!header)
      return expect(input.size() < net::kLargestProxyHeaderBytes, "the wait for a header is bounded");
    expect(header->size <= input.size(), "the header is from the input");
    expect(header->client.empty() || net::Network::parse(header->client), "the client is an address");
    if (header->size > 0)
      expect(!net::parse_proxy_header(input.substr(0, header->size - 1)), "all of it is needed");
  } catch (const std::invalid_argument& error) {
    expect(base::is_printable_ascii(error.what()), "a refusal is printable");
  }
}

void settings_file(std::string_view input) {
  // A secret may name a file or a variable, and a fuzzer must read none. An escape could spell either word.
  const std::string text = base::to_lower(input);
  if (text.find("file") != std::string::npos || text.find("env") != std::string::npos ||
      text.find('\\') != std::string::npos || text.find('\0') != std::string::npos)
    return;
  may_refuse([&] { config::Settings::parse(std::string(input), "stsvend.yaml"); });
}

Inputs settings_seeds() {
  return {R"(listen: {address: "::", port: 1, http_port: off, status_port: 2, proxies: [10.0.0.0/8, "::1"]}
tls: {certificate: a, private_key: b, client_ca: c, client_crl: d}
database: {url: u, timeout_seconds: 5, migrate: no}
modules:
  - {name: a, link: "emulator:", emulator: {dir: d, firmware: vending, test_keys: true, passphrase: p}}
  - link: serial:/dev/x?api=sts04a
    registers:
      - &key {register: 11, sgc: 1, krn: 1, base_date: 1993, ken: 255, key_type: unique, active_from: 1993-01-01}
vending: {compliance_test_mode: true}
sign_in: {token_seconds: 5, least_password_length: 12}
limits: {connections: 5, module_queue: 9}
alerts: {units_left: 7, tid_lead_hours: 2}
retention: {tid_days: forever, refusal_burst: 5}
log: {level: debug, format: json}
)"};
}

}  // namespace

std::vector<Target> network_targets() {
  return {{"http_request", http_request,
           [] {
             return Inputs{
                 "GET /v1/ledger?meter=1%20+2&user=a HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer 1\r\n\r\n",
                 "POST /v1/users/a%2Fb HTTP/1.0\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\n{}",
                 "POST /?& HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2;a=b\r\n{}\r\n0\r\nX: y\r\n\r\n"};
           }},
          {"http_response", http_response,
           [] {
             return Inputs{"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n{}",
                           "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n2\r\n{}\r\n0\r\n\r\n"};
           }},
          {"proxy_header", proxy_header,
           [] {
             return Inputs{"PROXY TCP4 192.0.2.7 192.0.2.1 1 2\r\n", "PROXY TCP6 ::1 ::2 1 2\r\n",
                           "\r\n\r\n\0\r\nQUIT\n\x21\x21\0\x24"s + std::string(36, '\1')};
           }},
          {"settings_file", settings_file, settings_seeds}};
}

}  // namespace fuzz
