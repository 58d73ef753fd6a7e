#include "idl/message.h"

#include "base/bytes.h"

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

std::size_t message_size(std::string_view frame) {
  return base::from_big_endian(base::as_bytes(frame.substr(0, kFrameHeaderBytes)));
}

// Thrift allocates a string before it reads it, so none may claim to be longer than the message.
MessageReader::MessageReader(std::string_view message, std::int32_t most_elements)
    : protocol_(observe(message), static_cast<std::int32_t>(message.size()) + 1, most_elements, false, true) {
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
