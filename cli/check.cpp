#include <algorithm>
#include <array>

#include <fmt/core.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/check/findings.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

namespace fs = std::filesystem;

/// Whether this folder of /proc is that of `serve --config FILE`.
bool serves(const fs::path& process, const fs::path& file) {
  std::string line;
  try {
    line = base::read_file(process / "cmdline");
  } catch (const std::exception&) {
    return false;  // it has ended, or is hidden from us
  }
  const std::vector<std::string_view> words = base::split(line, '\0');
  if (words.size() < 3 || words[1] != "serve") return false;
  return std::any_of(words.begin() + 2, words.end(), [&](std::string_view word) {
    if (word.starts_with("--config=")) word.remove_prefix(word.find('=') + 1);
    std::error_code absent;
    return equivalent(process / "cwd" / word, file, absent);
  });
}

std::optional<int> find_service(const fs::path& file) {
  std::error_code absent;
  for (const fs::directory_entry& each : fs::directory_iterator("/proc", absent)) {
    const std::optional<int> process = base::parse_number<int>(each.path().filename().native());
    if (process && serves(each.path(), file)) return process;
  }
  return std::nullopt;
}

Findings review_settings(const fs::path& file, const config::Settings& settings) {
  Findings findings{{Grade::kOk, "settings", file.string()}};
  if (settings.vending.compliance_test_mode) {
    findings.push_back({Grade::kWarning, "settings", "Compliance-test mode lets a meter get a TID twice.",
                        "Turn vending.compliance_test_mode off in production."});
  }
  for (const auto& [tag, language] : settings.utility.languages.all()) {
    if (language.untranslated().empty()) continue;
    findings.push_back({Grade::kWarning, "settings",
                        fmt::format("Slips in {} have these phrases in English: {}.", tag,
                                    base::join(language.untranslated(), ", ")),
                        "Add them to its file in utility.languages."});
  }
  if (geteuid() == 0) {
    findings.push_back({Grade::kWarning, "user", "Root can open files and devices that the service may not.",
                        "Run this as the service's user: sudo -u stsvend stsvend check --config FILE"});
  }
  return findings;
}

std::string_view label_of(Grade grade) {
  constexpr std::array kLabels{"ok", "skipped", "warning", "FAILED"};
  return kLabels.at(static_cast<std::size_t>(grade));
}

void print_findings(const Findings& findings) {
  for (const Finding& finding : findings) {
    fmt::print("{:8} {:16} {}\n", label_of(finding.grade), finding.subject, base::printable(finding.text));
    if (!finding.mend.empty()) fmt::print("{:25} {}\n", "", base::printable(finding.mend));
  }
  std::fflush(stdout);  // the next check may wait for a time-out
}

base::Json finding_json(const Finding& finding) {
  return base::Json::Object{{"grade", base::to_lower(label_of(finding.grade))},
                            {"subject", finding.subject},
                            {"text", finding.text},
                            {"mend", finding.mend}};
}

/// False if the settings could not be read, so that nothing else was tried.
bool run_checks(const fs::path& file, const std::function<void(const Findings&)>& take) {
  Installation installation{.service = find_service(file)};
  try {
    installation.settings = config::Settings::load(file);
  } catch (const std::exception& error) {
    take(
        {{Grade::kFailed, "settings", error.what(), "Mend that first: the other checks need the settings."}});
    return false;
  }
  take(review_settings(file, installation.settings));
  for (const auto part : {check_tls, check_ports, check_database, check_modules}) take(part(installation));
  return true;
}

struct CheckOptions {
  fs::path config;
  bool json = false;
};

void check(const CheckOptions& options) {
  Findings all;
  const bool has_tried_all = run_checks(options.config, [&](const Findings& findings) {
    all.insert(all.end(), findings.begin(), findings.end());
    if (!options.json) print_findings(findings);
  });
  const auto count = [&](Grade grade) { return std::ranges::count(all, grade, &Finding::grade); };
  if (options.json) {
    print_json(base::Json::Object{{"failed", count(Grade::kFailed)},
                                  {"warnings", count(Grade::kWarning)},
                                  {"skipped", count(Grade::kSkipped)},
                                  {"findings", base::Json::of(all, finding_json)}});
  } else if (has_tried_all) {
    fmt::print("\nFailed: {}. Warnings: {}. Skipped: {}.\n", count(Grade::kFailed), count(Grade::kWarning),
               count(Grade::kSkipped));
  }
  if (count(Grade::kFailed) > 0) throw Exit{1};
}

}  // namespace

Finding held_by_service(const std::string& subject, int process) {
  return {Grade::kSkipped, subject,
          fmt::format("In use while the service runs (process {}). Ask it with `stsvend status`.", process)};
}

void add_check(Command program) {
  Command command = program.subcommand("check", "Try the settings, certificate, ports, database and modules");
  CheckOptions& options = command.runs(check);
  command.option("--config", "FILE", options.config, "The settings, in YAML").required();
  command.json_flag(options.json);
  command.footer(
      "It changes nothing, and may run beside the service. The exit status is 1 if anything failed.");
}

}  // namespace cli
