#include "documents/workbook/xml.h"

#include <array>
#include <span>
#include <stdexcept>

#include <fmt/core.h>
#include <libxml/parser.h>

#include "base/text.h"

namespace documents {
namespace {

constexpr std::size_t kXmlBlockBytes = 16'384;
constexpr std::size_t kLongestTagBytes = 262'144;
constexpr int kDeepestXml = 64;
// libxml2 keeps each name that it has met. A workbook has a few hundred.
constexpr int kMostXmlNames = 4096;
constexpr std::size_t kMostXmlNameBytes = 262'144;

}  // namespace

/// libxml2 is C, so none of these may throw.
struct XmlReader::Handlers {
  static XmlReader& of(void* reader) { return *static_cast<XmlReader*>(reader); }
  static const char* chars(const xmlChar* text) { return reinterpret_cast<const char*>(text); }

  static void refuse(void* reader, const char* why) {
    of(reader).refusal_ = why;
    xmlStopParser(of(reader).parser_.get());
  }

  /// Each attribute is five pointers: its name, prefix, namespace, value and the value's end.
  static void start(void* reader, const xmlChar* name, const xmlChar* /*prefix*/, const xmlChar* /*space*/,
                    int /*space_count*/, const xmlChar** /*spaces*/, int count, int /*defaulted*/,
                    const xmlChar** attributes) {
    if (++of(reader).depth_ > kDeepestXml) return refuse(reader, "its XML is nested too deeply");
    of(reader).bytes_since_event_ = 0;
    if (of(reader).is_skipping()) return;
    if (of(reader).skipped_ == chars(name)) of(reader).skipped_depth_ = of(reader).depth_;
    Event event{Event::Kind::kStart, chars(name)};
    for (std::span each(attributes, std::size_t{5} * count); !each.empty(); each = each.subspan(5)) {
      // The parser leaves this one reference as it is.
      event.attributes.emplace_back(chars(each[0]), base::replace_all({each[3], each[4]}, "&#38;", "&"));
    }
    of(reader).events_.push_back(std::move(event));
  }

  static void end(void* reader, const xmlChar* name, const xmlChar* /*prefix*/, const xmlChar* /*space*/) {
    if (of(reader).depth_-- == of(reader).skipped_depth_) of(reader).skipped_depth_ = 0;
    if (!of(reader).is_skipping()) of(reader).events_.push_back({Event::Kind::kEnd, chars(name)});
  }

  static void text(void* reader, const xmlChar* text, int size) {
    of(reader).bytes_since_event_ = 0;
    if (!of(reader).is_skipping()) of(reader).events_.push_back({Event::Kind::kText, {text, text + size}});
  }

  static void doctype(void* reader, const xmlChar* /*name*/, const xmlChar* /*id*/, const xmlChar* /*file*/) {
    refuse(reader, "its XML has a DOCTYPE, which no spreadsheet writes");
  }
};

std::string_view XmlReader::Event::operator[](std::string_view name) const {
  for (const auto& [each, value] : attributes) {
    if (each == name) return value;
  }
  return {};
}

bool XmlReader::Event::is_yes(std::string_view name) const {
  return (*this)[name] == "1" || (*this)[name] == "true";
}

bool XmlReader::Event::is_no(std::string_view name) const {
  return (*this)[name] == "0" || (*this)[name] == "false";
}

void check_size(std::size_t size, std::size_t most, std::string_view what) {
  if (size > most) throw std::runtime_error(fmt::format("it has more than the limit of {} {}", most, what));
}

XmlReader::XmlReader(Zip::Stream source, std::string_view skipped)
    : source_(std::move(source)), skipped_(skipped), parser_(nullptr, xmlFreeParserCtxt) {
  xmlSAXHandler handlers{};
  handlers.initialized = XML_SAX2_MAGIC;
  handlers.startElementNs = Handlers::start;
  handlers.endElementNs = Handlers::end;
  handlers.characters = handlers.ignorableWhitespace = handlers.cdataBlock = Handlers::text;
  handlers.internalSubset = Handlers::doctype;
  handlers.serror = [](void* /*reader*/, auto /*error*/) {};
  parser_.reset(xmlCreatePushParserCtxt(&handlers, this, nullptr, 0, nullptr));
  if (!parser_) throw std::bad_alloc();
  xmlCtxtUseOptions(parser_.get(), XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING);
}

XmlReader::Event XmlReader::next() {
  while (events_.empty() && !has_ended_) read_block();
  if (events_.empty()) return {};
  Event event = std::move(events_.front());
  events_.pop_front();
  return event;
}

void XmlReader::read_block() {
  std::array<char, kXmlBlockBytes> block{};
  const std::size_t size = source_.read(block.data(), block.size());
  has_ended_ = size == 0;
  bytes_since_event_ += size;
  xmlParseChunk(parser_.get(), block.data(), static_cast<int>(size), has_ended_ ? 1 : 0);
  if (refusal_ != nullptr) throw std::runtime_error(refusal_);
  if (bytes_since_event_ > kLongestTagBytes) throw std::runtime_error("its XML has a tag that does not end");
  if (xmlDictSize(parser_->dict) > kMostXmlNames || xmlDictGetUsage(parser_->dict) > kMostXmlNameBytes)
    throw std::runtime_error("its XML has more names than the limit");
  if (parser_->wellFormed == 0) throw std::runtime_error("its XML is damaged");
}

}  // namespace documents
