#include "idl/message.h"

namespace token_api {
namespace {

using apache::thrift::TConfiguration;
using apache::thrift::transport::TMemoryBuffer;

const std::shared_ptr<TConfiguration>& configuration() {
  static const auto kShared = std::make_shared<TConfiguration>();
  return kShared;
}

std::shared_ptr<TMemoryBuffer> observe(std::string_view bytes) {
  auto* unchanged = const_cast<std::uint8_t*>(base::as_bytes(bytes).data());
  return std::make_shared<TMemoryBuffer>(unchanged, bytes.size(), TMemoryBuffer::OBSERVE, configuration());
}

}  // namespace

std::uint32_t Protocol::readMessageBegin(std::string& name, MessageType& type, std::int32_t& sequence) {
  // The type ends the first word, or in the older form follows the name.
  const std::size_t first_word =
      base::from_big_endian(unread().first(std::min<std::size_t>(unread().size(), 4)));
  check_byte(first_word >> 31 == 1 ? 3 : 4 + first_word, MessageType::T_ONEWAY);
  return BinaryProtocol::readMessageBegin(name, type, sequence);
}

std::uint32_t Protocol::readFieldBegin(std::string& name, TType& type, std::int16_t& id) {
  check_byte(0, TType::T_LIST);
  return BinaryProtocol::readFieldBegin(name, type, id);
}

std::uint32_t Protocol::readMapBegin(TType& key, TType& value, std::uint32_t& size) {
  check_byte(0, TType::T_LIST);
  check_byte(1, TType::T_LIST);
  return BinaryProtocol::readMapBegin(key, value, size);
}

std::uint32_t Protocol::readListBegin(TType& element, std::uint32_t& size) {
  check_byte(0, TType::T_LIST);
  return BinaryProtocol::readListBegin(element, size);
}

base::ByteView Protocol::unread() {
  std::uint8_t* bytes = nullptr;
  std::uint32_t size = 0;
  trans_->getBuffer(&bytes, &size);
  return {bytes, size};
}

void Protocol::check_byte(std::size_t ahead, int most) {
  using apache::thrift::protocol::TProtocolException;
  if (ahead >= unread().size() || unread()[ahead] > most)
    throw TProtocolException(TProtocolException::INVALID_DATA);
}

std::size_t message_size(std::string_view frame) {
  return base::from_big_endian(base::as_bytes(frame.substr(0, kFrameHeaderBytes)));
}

MessageReader::MessageReader(std::string_view message, std::int32_t most_elements)
    : protocol_(observe(message)) {
  // Thrift allocates a string before it reads it, so none may claim to be longer than the message.
  protocol_.setStringSizeLimit(static_cast<std::int32_t>(message.size()) + 1);
  protocol_.setContainerSizeLimit(most_elements);
  protocol_.setRecurisionLimit(16);
  protocol_.readMessageBegin(header_.name, header_.type, header_.sequence);
}

MessageWriter::MessageWriter(const Header& header)
    : buffer_(std::make_shared<TMemoryBuffer>(configuration())), protocol_(buffer_) {
  protocol_.writeI32(0);
  protocol_.writeMessageBegin(header.name, header.type, header.sequence);
}

std::string MessageWriter::frame() {
  std::string bytes = buffer_->getBufferAsString();
  const base::Bytes size = base::to_big_endian(bytes.size() - kFrameHeaderBytes, kFrameHeaderBytes);
  return std::move(bytes.replace(0, kFrameHeaderBytes, base::as_text(size)));
}

}  // namespace token_api
