#pragma once

#include "base/json.h"
#include "documents/pasted_text.h"

namespace server {

/// Makes the reply about a pasted text from the reply about each of its tokens. It is the first of those.
/// Unless the text was a bare token, `findings` has them all, each with its digits.
inline base::Json with_findings(const documents::PastedText& pasted, base::Json::Array replies) {
  base::Json first = replies.at(0);
  if (pasted.is_bare) return first;
  for (std::size_t at = 0; at < replies.size(); ++at) replies[at].set("tokenDec", pasted.tokens.at(at));
  return first.set("findings", std::move(replies));
}

}  // namespace server
