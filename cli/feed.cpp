#include <algorithm>
#include <thread>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/file.h"
#include "cli/client/http_client.h"
#include "cli/ledger/saved_feed.h"
#include "cli/print.h"
#include "cli/subcommands.h"

namespace cli {
namespace {

using base::Json;

struct FeedOptions {
  ClientOptions client;
  std::optional<std::string> after;
  std::filesystem::path out;
  std::filesystem::path older;
  bool follows = false;
};

/// Where the lines go. A file is also the record of how far the feed has been read.
class FeedOutput {
 public:
  explicit FeedOutput(const std::filesystem::path& path)
      : name_(path.empty() ? "standard output" : path.string()),
        is_file_(!path.empty()),
        fd_(is_file_ ? ::open(path.c_str(), O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600)
                     : ::dup(STDOUT_FILENO)) {
    if (!fd_) base::throw_errno("cannot write " + name_);
    if (is_file_ && ::flock(fd_.get(), LOCK_EX | LOCK_NB) != 0)
      throw std::runtime_error("Another `stsvend feed` is writing " + name_ + '.');
  }

  /// The cursor of the file's last whole line. A line that a crash cut short is dropped.
  std::optional<std::string> last_cursor() {
    constexpr off_t kTailBytes = 65'536;
    const off_t size = is_file_ ? ::lseek(fd_.get(), 0, SEEK_END) : 0;
    if (size <= 0) return std::nullopt;
    const off_t start = std::max<off_t>(0, size - kTailBytes);
    std::string tail(static_cast<std::size_t>(size - start), '\0');
    if (::pread(fd_.get(), tail.data(), tail.size(), start) != size - start)
      base::throw_errno("cannot read " + name_);
    const std::size_t whole = tail.rfind('\n') + 1;
    const std::string_view lines = base::trim(std::string_view(tail).substr(0, whole));
    const std::string_view line = lines.substr(lines.rfind('\n') + 1);
    const std::string_view rest = std::string_view(tail).substr(whole);
    constexpr std::string_view kStart = R"({"cursor":")";
    if ((!line.empty() && !line.starts_with(kStart)) || !kStart.starts_with(rest.substr(0, kStart.size())))
      throw std::runtime_error(name_ + " does not end with an entry of the feed. Give another --out.");
    if (!rest.empty() && ::ftruncate(fd_.get(), size - std::ssize(rest)) != 0)
      base::throw_errno("cannot write " + name_);
    return line.empty() ? std::nullopt : std::optional(Json::parse(line)["cursor"].text());
  }

  void add(const Json& entries) {
    std::string lines;
    for (const Json& entry : entries.items()) lines += entry.dump() + '\n';
    base::write_all(fd_, lines, name_);
    if (is_file_ && !lines.empty() && ::fdatasync(fd_.get()) != 0) base::throw_errno("cannot write " + name_);
  }

 private:
  std::string name_;
  bool is_file_;
  base::UniqueFd fd_;
};

net::HttpRequest feed_request(const std::optional<std::string>& after, const char* limit = "1000") {
  return Query{{{"after", after}, {"limit", limit}}}.get({"feed"});
}

bool is_lost(HttpClient& client, const std::string& cursor) {
  try {
    client.call(feed_request(cursor, "1"));
  } catch (const ApiError& error) {
    if (error.code() == "EFeed.Lost") return true;
    if (error.code() != "EFeed.Pruned") throw;
  }
  return false;
}

/// The last cursor of a saved feed that the server still has. It holds one stretch of cursors at a time.
std::optional<std::string> last_known_cursor(HttpClient& client, const std::filesystem::path& file) {
  constexpr std::size_t kStretch = 100'000;
  SavedFeed feed(file);
  std::optional<std::string> known;
  for (std::vector<std::string> cursors;; cursors.clear()) {
    while (cursors.size() < kStretch) {
      const std::optional<Json> entry = feed.next();
      if (!entry) break;
      cursors.push_back((*entry)["cursor"].text());
    }
    const auto lost = std::ranges::partition_point(
        cursors, [&](const std::string& each) { return !is_lost(client, each); });
    if (lost != cursors.begin()) known = *std::prev(lost);
    if (lost == cursors.end() && cursors.size() == kStretch) continue;
    if (lost != cursors.end())
      fmt::print(stderr, "The entries of {} from cursor {} on were lost.\n", file.string(),
                 base::printable(*lost));
    return known;
  }
}

/// Returns nothing if the server is away, and that is to be waited out.
std::optional<Json> read_page(HttpClient& client, const std::optional<std::string>& after, bool waits,
                              bool& is_away) {
  std::string cause;
  try {
    Json page = client.call(feed_request(after));
    is_away = false;
    return page;
  } catch (const ApiError& error) {
    if (!waits || error.code() != "EService") throw;
    cause = error.what();
  } catch (const std::runtime_error& error) {
    if (!waits) throw;
    cause = error.what();
  }
  if (!std::exchange(is_away, true))
    fmt::print(stderr, "Waiting for the server: {}\n", documents::escaped(cause));
  return std::nullopt;
}

std::optional<std::int64_t> position_in(std::string_view cursor) {
  const std::vector<std::string_view> parts = base::split(cursor, '.');
  return base::parse_number<std::int64_t>(parts.size() > 1 ? parts[1] : "");
}

void follow_feed(const FeedOptions& options) {
  HttpClient client(options.client.settings());
  FeedOutput output(options.out);
  std::optional<std::string> after = output.last_cursor();
  if (options.after && after && position_in(*options.after) < position_in(*after))
    throw std::runtime_error(options.out.string() +
                             " already has entries after that cursor. Give another --out.");
  if (options.after) after = options.after;
  if (!after && !options.older.empty()) after = last_known_cursor(client, options.older);
  for (bool is_away = false;;) {
    const std::optional<Json> page = read_page(client, after, options.follows, is_away);
    if (page) {
      output.add((*page)["entries"]);
      after = (*page)["next"].text();
      if ((*page)["hasMore"].is_true()) continue;
    }
    if (!options.follows) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  }
}

}  // namespace

void add_feed(Command program) {
  Command command = program.subcommand("feed", "Print each sale, void and change to a record, as JSON lines");
  FeedOptions& options = command.runs(follow_feed);
  const Argument after = command.option("--after", "CURSOR", options.after,
                                        "Start after the entry with this cursor [the oldest]");
  command.option("--out", "FILE", options.out, "Add the lines to this file, and go on from its last");
  command
      .option("--continue", "FILE", options.older,
              "After a restore: start after the last line of this older file that was not lost")
      .excludes(after);
  command.flag("--follow", options.follows, "Wait for new entries, and for a server that is away");
  options.client.declare(command);
  command.footer("It needs the role report or audit, and shows no token.");
}

}  // namespace cli
