#pragma once

#include <string>
#include <string_view>

namespace documents {

/// The text of an HTML page, in two readings.
struct HtmlText {
  std::string as_shown;    ///< here only tags break lines, as in a browser
  std::string as_written;  ///< the source's line breaks count too, as a style sheet may have them do
};

/// Whether text that came without a type has the tags of a page.
bool looks_like_html(std::string_view text);

/// Takes UTF-8 or an 8-bit code page. Throws std::runtime_error for a page that no mail program would write.
HtmlText text_of_html(std::string_view html);

}  // namespace documents
