#pragma once

#include <memory>
#include <string>
#include <string_view>

#include <thrift/protocol/TBinaryProtocol.h>
#include <thrift/transport/TBufferTransports.h>

#include "base/bytes.h"

// Thrift messages in memory, for the server and the client. Thrift's own framed transports block, and
// drop a connection after 100 MiB.

namespace token_api {

using MessageType = apache::thrift::protocol::TMessageType;

inline constexpr std::size_t kFrameHeaderBytes = 4;
inline constexpr std::size_t kLargestRequestBytes = std::size_t{1} << 20;

/// No call takes a container. This bounds the work of skipping one in a field that we do not know.
inline constexpr std::int32_t kMostRequestElements = 1000;

/// The length of the message that follows a frame's header.
std::size_t message_size(std::string_view frame);

/// Thrift's binary protocol, with the constructor that TVirtualProtocol calls.
struct BinaryProtocol : apache::thrift::protocol::TBinaryProtocolT<apache::thrift::transport::TMemoryBuffer> {
  explicit BinaryProtocol(const std::shared_ptr<apache::thrift::transport::TTransport>& buffer)
      : TBinaryProtocolT(std::static_pointer_cast<apache::thrift::transport::TMemoryBuffer>(buffer)) {}
};

/// Thrift casts a type's byte to an enum whatever its value, which is undefined behaviour. This looks first.
class Protocol : public apache::thrift::protocol::TVirtualProtocol<Protocol, BinaryProtocol> {
  using TType = apache::thrift::protocol::TType;

 public:
  explicit Protocol(std::shared_ptr<apache::thrift::transport::TMemoryBuffer> buffer)
      : TVirtualProtocol(std::move(buffer)) {}

  std::uint32_t readMessageBegin(std::string& name, MessageType& type, std::int32_t& sequence);
  std::uint32_t readFieldBegin(std::string& name, TType& type, std::int16_t& id);
  std::uint32_t readMapBegin(TType& key, TType& value, std::uint32_t& size);
  std::uint32_t readListBegin(TType& element, std::uint32_t& size);
  std::uint32_t readSetBegin(TType& element, std::uint32_t& size) { return readListBegin(element, size); }

 private:
  base::ByteView unread();
  void check_byte(std::size_t ahead, int most);
};

struct Header {
  std::string name;
  MessageType type = MessageType::T_CALL;
  std::int32_t sequence = 0;
};

/// Reads one message, which must outlive it. Throws Thrift's exceptions.
class MessageReader {
 public:
  MessageReader(std::string_view message, std::int32_t most_elements);

  const Header& header() const { return header_; }
  Protocol& body() { return protocol_; }

 private:
  Protocol protocol_;
  Header header_;
};

/// Writes one message, with its frame's header.
class MessageWriter {
 public:
  explicit MessageWriter(const Header& header);

  std::string finish(const auto& body) {
    body.write(&protocol_);
    return frame();
  }

 private:
  std::string frame();

  std::shared_ptr<apache::thrift::transport::TMemoryBuffer> buffer_;
  Protocol protocol_;
};

}  // namespace token_api
