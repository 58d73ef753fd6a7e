#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <vector>

#include "base/log.h"
#include "config/language.h"
#include "config/time_zone.h"
#include "hsm_driver/connect.h"
#include "net/limits.h"
#include "net/network.h"
#include "net/tls.h"

// config/stsvend.example.yaml says what each setting is for.

namespace config {

struct Listen {
  std::string address = "0.0.0.0";
  int port = 9443;
  std::optional<int> http_port = 9444;
  std::optional<int> status_port;
  std::vector<net::Network> proxies;
};

struct Database {
  std::string url;
  std::chrono::seconds timeout{10};
  bool migrate = true;
};

struct Emulator {
  std::filesystem::path folder;
  std::string firmware = "vending";
  bool test_keys = false;
  std::filesystem::path sta_tables;
  std::string passphrase;
};

struct Module {
  std::string name;
  hsm::LinkAddress link;
  std::vector<hsm::StoredKey> registers;  ///< only an STS04A module needs this map
  Emulator emulator;                      ///< only the link `emulator:` uses this
};

struct Vending {
  bool compliance_test_mode = false;
  bool allow_future_base_date = false;
};

struct Meters {
  bool refuse_other_config = false;
  std::chrono::days pending{90};
};

struct Utility {
  /// The language that the header Accept-Language asks for, or else the utility's own.
  const Language& language_for(std::string_view accepted) const;

  std::string name;  ///< this and the next two may be empty
  std::string help_line;
  std::string currency;
  TimeZone time_zone;
  std::string language = "en";  ///< the tag of one of `languages`
  Languages languages;
};

struct Reports {
  std::string time_zone = "UTC";
};

struct Seal {
  std::string key;  ///< empty if this node does not seal
  std::chrono::seconds every{60};
  std::filesystem::path checkpoint_file;  ///< empty if the node remembers none across a restart
  /// Whether nodes with other keys may write the log too, as those of `stsvend dev` do.
  bool shares_log = false;
};

struct Approvals {
  bool required = false;
  std::chrono::hours life{24};
};

struct SignIn {
  std::chrono::seconds token_life{300};
  std::chrono::seconds console_token_life{3600};
  int least_password_length = 1;
};

struct Limits {
  net::Limits connections;
  std::size_t module_queue = 2000;
  std::chrono::seconds module_wait{15};
  int password_hashes = 1;
  std::chrono::seconds clock_skew{900};
};

struct Alerts {
  std::int64_t transactions_left = 10'000;
  std::chrono::days expiry{30};
  std::int64_t units_left = 100'000;
  std::int64_t currency_left = 10'000;
  std::chrono::seconds clock_drift{300};
  std::chrono::seconds clock_skew{10};
  std::chrono::hours tid_lead{6};
};

struct Retention {
  std::optional<int> tid_days = 90;
  std::optional<int> ledger_days;
  std::optional<int> reference_days = 400;  ///< counted from when the sale is pruned
  std::optional<int> refusal_burst = 300;
};

struct Log {
  base::LogLevel level = base::LogLevel::kInfo;
  std::optional<base::LogFormat> format;  ///< empty for text on a terminal, and JSON elsewhere
};

struct Settings {
  /// Throws Refusal, naming the line at fault.
  static Settings load(const std::filesystem::path& file);
  /// Reads the settings as load() does, from the file's text.
  static Settings parse(const std::string& text, const std::filesystem::path& file);

  Listen listen;
  net::TlsFiles tls;
  Database database;
  std::vector<Module> modules;
  Vending vending;
  Meters meters;
  Utility utility;
  Reports reports;
  Seal seal;
  Approvals approvals;
  SignIn sign_in;
  Limits limits;
  Alerts alerts;
  Retention retention;
  Log log;
};

/// What a module is called if the settings give it no name: "module-1" for the first.
std::string default_module_name(std::size_t position);

}  // namespace config
