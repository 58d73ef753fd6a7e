#pragma once

#include "base/json.h"
#include "cli/client/channel.h"

namespace cli {

/// The options of a command that can give the customer's slip.
struct SlipOptions {
  /// Declares --slip, and --short and --language, which need it. Returns the first.
  Argument declare(Command command, ClientOptions& client, const char* help);

  /// Returns the slip's text in a reply of the JSON API. Throws if the server gave none.
  std::string text_in(const base::Json& reply) const;

  /// Prints that text, or else all of the slip as JSON.
  void print(const base::Json& reply, const ClientOptions& client) const;

  bool is_wanted = false;
  bool is_short = false;
};

/// Throws unless the server has the language that was asked for. Call it before anything is issued.
void require_language(const ClientOptions& client);

}  // namespace cli
