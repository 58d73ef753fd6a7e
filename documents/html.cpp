#include "documents/html.h"

#include <algorithm>
#include <array>
#include <memory>
#include <stdexcept>

#include <libxml/HTMLparser.h>
#include <libxml/parserInternals.h>

#include "base/text.h"

namespace documents {
namespace {

constexpr int kDeepestHtml = 256;
constexpr std::ptrdiff_t kMostWordsInTag = 2000;

bool is_among(const xmlChar* name, std::initializer_list<std::string_view> names) {
  return std::ranges::count(names, reinterpret_cast<const char*>(name)) > 0;
}

/// What the parser's events add up to.
class Page {
 public:
  explicit Page(htmlParserCtxt* parser) : parser_(parser) {}

  void start(const xmlChar* name) {
    if (++depth_ > kDeepestHtml) {
      is_too_deep_ = true;
      xmlStopParser(parser_);
    }
    cross(name, 1);
    if (is_among(name, {"br"})) add_to_both("\n");
  }

  void end(const xmlChar* name) {
    --depth_;
    cross(name, -1);
  }

  void add(std::string_view words) {
    if (in_unseen_ > 0) return;
    if (in_pre_ > 0) return add_to_both(words);
    text_.as_written += words;
    for (const char c : words) {
      const bool is_space = c == ' ' || c == '\t' || c == '\r' || c == '\n';
      if (!is_space || !text_.as_shown.ends_with(' ')) text_.as_shown += is_space ? ' ' : c;
    }
  }

  HtmlText finish() {
    if (is_too_deep_) throw std::runtime_error("its HTML is nested too deeply");
    // Mail programs put these where a long word may break.
    for (std::string* reading : {&text_.as_shown, &text_.as_written}) {
      for (const char* unseen : {"\u200B", "\u00AD"})
        *reading = base::replace_all(std::move(*reading), unseen, "");
    }
    return std::move(text_);
  }

 private:
  void add_to_both(std::string_view words) {
    text_.as_shown += words;
    text_.as_written += words;
  }

  void cross(const xmlChar* name, int step) {
    if (is_among(name, {"style", "script", "title"})) in_unseen_ += step;
    if (is_among(name, {"pre", "textarea"})) in_pre_ += step;
    const bool is_block = is_among(name, {"p", "div", "pre", "blockquote", "li", "tr", "td", "th", "hr", "h1",
                                          "h2", "h3", "h4", "h5", "h6", "dt", "dd", "section", "textarea"});
    if (is_block && !text_.as_shown.ends_with('\n')) add_to_both("\n");
  }

  htmlParserCtxt* parser_;
  HtmlText text_;
  int depth_ = 0;
  int in_unseen_ = 0;
  int in_pre_ = 0;
  bool is_too_deep_ = false;
};

/// libxml2 compares each attribute of a tag with all those before it, and tells of none until the last.
void refuse_endless_tags(std::string_view html) {
  for (const std::string_view after_bracket : base::split(html, '<')) {
    const std::string_view tag = after_bracket.substr(0, after_bracket.find('>'));
    const bool is_tag = !tag.empty() && std::isalpha(static_cast<unsigned char>(tag[0])) != 0;
    if (is_tag && std::ranges::count_if(tag, [](char c) { return c == ' ' || c == '\n'; }) > kMostWordsInTag)
      throw std::runtime_error("its HTML has a tag that does not end");
  }
}

}  // namespace

bool looks_like_html(std::string_view text) {
  const std::string lower = base::to_lower(text);
  return std::ranges::any_of(
      std::array{"<html", "<body", "<br>", "<br/", "<br /", "</div>", "</p>", "</pre>"},
      [&](const char* tag) { return lower.find(tag) != std::string::npos; });
}

HtmlText text_of_html(std::string_view html) {
  refuse_endless_tags(html);
  const std::unique_ptr<htmlParserCtxt, void (*)(htmlParserCtxt*)> parser(htmlNewParserCtxt(),
                                                                          htmlFreeParserCtxt);
  if (!parser) throw std::bad_alloc();
  Page page(parser.get());
  parser->_private = &page;
  static constexpr auto kPageOf = [](void* context) {
    return static_cast<Page*>(static_cast<htmlParserCtxt*>(context)->_private);
  };
  htmlSAXHandler& on = *parser->sax = {};
  on.startElement = [](void* context, const xmlChar* name, const xmlChar** /*attributes*/) {
    kPageOf(context)->start(name);
  };
  on.endElement = [](void* context, const xmlChar* name) { kPageOf(context)->end(name); };
  on.characters = on.ignorableWhitespace = [](void* context, const xmlChar* text, int size) {
    kPageOf(context)->add({reinterpret_cast<const char*>(text), static_cast<std::size_t>(size)});
  };
  on.cdataBlock = [](void* /*context*/, const xmlChar* /*script*/, int /*size*/) {};
  xmlFreeDoc(htmlCtxtReadMemory(
      parser.get(), html.data(), static_cast<int>(html.size()), nullptr,
      base::is_utf8(html) ? "UTF-8" : "ISO-8859-1",
      HTML_PARSE_NONET | HTML_PARSE_NOERROR | HTML_PARSE_NOWARNING | HTML_PARSE_IGNORE_ENC));
  return page.finish();
}

}  // namespace documents
