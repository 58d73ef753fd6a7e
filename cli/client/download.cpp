#include "cli/client/download.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/file.h"

namespace cli {
namespace {

void download_into(const base::UniqueFd& fd, const std::filesystem::path& name, HttpClient& client,
                   net::HttpRequest request) {
  if (!fd) base::throw_errno("cannot write " + name.string());
  try {
    client.download(std::move(request), [&](std::string_view part) { base::write_all(fd, part, name); });
  } catch (const net::Disconnected& error) {
    throw std::runtime_error(std::string("The download is not whole: ") + error.what() + ". Try again.");
  }
}

}  // namespace

void save_download(HttpClient& client, net::HttpRequest request, const std::filesystem::path& path) {
  if (path.empty() || path == "-") {
    download_into(base::UniqueFd(::dup(STDOUT_FILENO)), "standard output", client, std::move(request));
    return;
  }
  // A pipe, a device or a link, such as /dev/stdout, must not be replaced.
  if (const auto status = std::filesystem::symlink_status(path); exists(status) && !is_regular_file(status)) {
    const base::UniqueFd fd(::open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC));
    download_into(fd, path, client, std::move(request));
    return;
  }
  std::string draft = path.string() + ".XXXXXX";
  const base::UniqueFd fd(::mkostemp(draft.data(), O_CLOEXEC));
  try {
    download_into(fd, path, client, std::move(request));
    base::rename_durably(fd, draft, path);
  } catch (const std::exception&) {
    if (fd) ::unlink(draft.c_str());
    throw;
  }
}

void CsvOptions::declare(Command command) {
  command.flag("--csv", is_printed, "Print CSV");
  command.option("--out", "FILE", file, "Write the CSV to this file");
}

bool CsvOptions::is_wanted(const ClientOptions& client) const {
  if (!is_printed && file.empty()) return false;
  if (client.json) throw std::runtime_error("--csv and --out give CSV, so they cannot go with --json.");
  return true;
}

}  // namespace cli
