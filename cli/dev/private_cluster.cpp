#include "cli/dev/private_cluster.h"

#include <array>
#include <csignal>
#include <thread>

#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/crypto.h"
#include "base/log.h"
#include "base/text.h"
#include "db/connection.h"

namespace cli {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

// PostgreSQL will not run as root, and its own user may be unable to enter the folders above ours. So it
// gets its folder as an open descriptor, and reaches it by this path.
constexpr int kHomeDescriptor = 9;
const std::string kHome = "/proc/self/fd/9";

/// Those of the version that made the cluster, or else the newest.
fs::path find_programs(const fs::path& data) {
  const fs::path versions = "/usr/lib/postgresql";
  const std::string wanted =
      exists(data / "PG_VERSION") ? std::string(base::trim(base::read_file(data / "PG_VERSION"))) : "";
  int newest = 0;
  std::error_code absent;
  for (const fs::directory_entry& each : fs::directory_iterator(versions, absent)) {
    const std::string version = each.path().filename();
    if (exists(each.path() / "bin/initdb") && (wanted.empty() || wanted == version)) {
      newest = std::max(newest, base::parse_number<int>(version).value_or(0));
    }
  }
  if (newest >= 15) return versions / std::to_string(newest) / "bin";
  if (wanted.empty()) {
    throw std::runtime_error(
        "PostgreSQL 15 or later is not installed. Install the package postgresql, or give --database URL.");
  }
  throw std::runtime_error(fmt::format(
      "This folder's database was made by PostgreSQL {0}, which is not installed. Nothing was changed.\n"
      "  To use it as it is, install the package postgresql-{0}. If your system no longer has it, "
      "apt.postgresql.org does.\n"
      "  To carry it over to the newer PostgreSQL, see \"A newer PostgreSQL\" in docs/how-to/upgrading.md.\n"
      "  To start with an empty ledger and the same keys, move {1} away.",
      base::printable(wanted), data.parent_path().string()));
}

/// Enough for the indexes of ten million vends, where there is room. PostgreSQL touches only what it uses.
long buffer_megabytes() { return std::min(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 4 >> 20, 1024L); }

/// The child's status once it has ended.
int await_end(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

}  // namespace

PrivateCluster::PrivateCluster(const fs::path& folder)
    : folder_(folder),
      programs_(find_programs(folder / "postgres/data")),
      user_(geteuid()),
      group_(getegid()) {
  const fs::path home = folder / "postgres";
  create_directories(home);
  permissions(home, fs::perms::owner_all);
  if (user_ == 0) {
    const passwd* owner = getpwnam("postgres");
    if (owner == nullptr)
      throw std::runtime_error("As root, PostgreSQL must run as the user postgres, and there is none.");
    user_ = owner->pw_uid;
    group_ = owner->pw_gid;
    if (chown(home.c_str(), user_, group_) != 0)
      base::throw_errno("Cannot hand " + home.string() + " to postgres");
  }
  home_ = base::UniqueFd(open(home.c_str(), O_DIRECTORY | O_CLOEXEC));
  if (!home_) base::throw_errno("Cannot open " + home.string());
  if (!exists(home / "data")) create();

  // A socket with no file, whose name is new each time: a copy of the folder can run beside this one.
  url_ = base::trim(base::read_file(folder / kUrlFile));
  url_ = url_.substr(0, url_.find("?host=")) + "?host=%40stsvend-" + base::to_hex(base::random_bytes(8));
  base::write_file(folder / kUrlFile, url_ + '\n', base::Readers::kOwner);
  await_ready();
}

PrivateCluster::~PrivateCluster() {
  if (server_ > 0 && kill(server_, SIGINT) == 0) await_end(server_);
}

void PrivateCluster::keep_running() {
  if (server_ > 0 && waitpid(server_, nullptr, WNOHANG) == 0) return;
  base::log(base::LogLevel::kWarning, "PostgreSQL has stopped; starting it again");
  start();
}

void PrivateCluster::create() {
  const fs::path home = folder_ / "postgres";
  const std::string password = base::to_hex(base::random_bytes(18));
  remove_all(home / "new");
  base::write_file(home / "password", password, base::Readers::kEveryone);  // in a folder that is not
  base::write_file(folder_ / kUrlFile, "postgresql://stsvend:" + password + "@/postgres\n",
                   base::Readers::kOwner);
  const int status =
      await_end(spawn("initdb", {"--pgdata", kHome + "/new", "--username=stsvend", "--auth=scram-sha-256",
                                 "--pwfile", kHome + "/password", "--encoding=UTF8", "--locale=C"}));
  remove(home / "password");
  if (status != 0) fail("Cannot create the database");
  rename(home / "new", home / "data");
}

void PrivateCluster::start() {
  server_ = spawn("postgres",
                  {"-D", kHome + "/data", "-p", "5432",
                   "--listen_addresses=", "--unix_socket_directories=@" + url_.substr(url_.rfind("%40") + 3),
                   fmt::format("--shared_buffers={}MB", buffer_megabytes()), "--max_wal_size=4GB"});
}

void PrivateCluster::await_ready() {
  // One that a killed run left behind may still be shutting down, and keeps a new one out meanwhile.
  const auto began = std::chrono::steady_clock::now();
  bool has_said = false;
  for (start();; std::this_thread::sleep_for(20ms)) {
    try {
      db::Connection::dial(url_, "stsvend");
      return;
    } catch (const db::Error&) {
      if (std::chrono::steady_clock::now() > began + 1s && !std::exchange(has_said, true))
        base::log(base::LogLevel::kWarning, "still starting", {{"waiting_for", "the private PostgreSQL"}});
      if (waitpid(server_, nullptr, WNOHANG) == 0) {
        if (std::chrono::steady_clock::now() < began + 10min) continue;  // it may be recovering from a crash
        kill(server_, SIGQUIT);
        fail("The database does not answer");
      }
    }
    if (std::chrono::steady_clock::now() > began + 15s) fail("Cannot start the database");
    std::this_thread::sleep_for(200ms);
    start();
  }
}

pid_t PrivateCluster::spawn(const std::string& program, std::vector<std::string> arguments) const {
  arguments.insert(arguments.begin(), programs_ / program);
  std::vector<char*> words;
  words.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  const std::array<const char*, 2> environment{"PATH=/usr/bin:/bin", nullptr};
  const fs::path log_path = folder_ / "postgres.log";
  const base::UniqueFd log(open(log_path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600));
  if (!log) base::throw_errno("Cannot write " + log_path.string());

  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0) base::throw_errno("Cannot start " + program);
  if (child > 0) return child;

  // In a session of its own it does not get the terminal's Ctrl-C, and so outlasts the requests in flight.
  const bool is_root = geteuid() == 0;
  const bool is_ready =
      setsid() >= 0 && dup2(log.get(), STDOUT_FILENO) >= 0 && dup2(log.get(), STDERR_FILENO) >= 0 &&
      dup2(home_.get(), kHomeDescriptor) >= 0 && fcntl(kHomeDescriptor, F_SETFD, 0) == 0 && chdir("/") == 0 &&
      (!is_root || (setgroups(0, nullptr) == 0 && setgid(group_) == 0 && setuid(user_) == 0)) &&
      prctl(PR_SET_PDEATHSIG, SIGINT) == 0 && getppid() == parent;
  if (is_ready) execve(words.front(), words.data(), const_cast<char* const*>(environment.data()));
  _exit(127);
}

void PrivateCluster::fail(const std::string& what) const {
  const fs::path log = folder_ / "postgres.log";
  const std::string text = base::read_file(log, SIZE_MAX / 2);
  throw std::runtime_error(fmt::format("{}. {} ends:\n{}", what, log.string(),
                                       text.substr(text.size() - std::min<std::size_t>(text.size(), 500))));
}

}  // namespace cli
