#pragma once

#include <deque>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "documents/zip.h"

struct _xmlParserCtxt;

namespace documents {

/// Reads XML of any length in flat memory, through libxml2. It takes no DTD, and so expands and fetches
/// nothing. Calls throw std::runtime_error with a phrase such as "it is damaged".
class XmlReader {
 public:
  /// One step through the document. Names come without their namespace.
  struct Event {
    enum class Kind { kStart, kEnd, kText, kFinish };

    bool starts(std::string_view name) const { return kind == Kind::kStart && text == name; }
    bool ends(std::string_view name) const { return kind == Kind::kEnd && text == name; }
    /// Returns an attribute's value, which is empty if the element lacks it.
    std::string_view operator[](std::string_view name) const;
    // An attribute that is absent says neither.
    bool is_yes(std::string_view name) const;
    bool is_no(std::string_view name) const;

    Kind kind = Kind::kFinish;
    std::string text;  ///< an element's name, or a piece of text
    std::vector<std::pair<std::string, std::string>> attributes;
  };

  /// What lies inside an element with the name `skipped` is checked, but gives no events.
  explicit XmlReader(Zip::Stream source, std::string_view skipped = "");
  XmlReader(const XmlReader&) = delete;

  Event next();

  /// Calls `take` with each event that is left. It may move the reader on.
  void for_each(const auto& take) {
    for (Event event = next(); event.kind != Event::Kind::kFinish; event = next()) take(event);
  }

 private:
  struct Handlers;

  void read_block();
  bool is_skipping() const { return skipped_depth_ > 0; }

  Zip::Stream source_;
  std::string skipped_;
  std::unique_ptr<_xmlParserCtxt, void (*)(_xmlParserCtxt*)> parser_;
  std::deque<Event> events_;
  int depth_ = 0;
  int skipped_depth_ = 0;
  std::size_t bytes_since_event_ = 0;
  bool has_ended_ = false;
  const char* refusal_ = nullptr;
};

/// Throws, in the manner of XmlReader, if a count of `what` has passed its limit.
void check_size(std::size_t size, std::size_t most, std::string_view what);

}  // namespace documents
