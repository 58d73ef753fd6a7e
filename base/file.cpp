#include "base/file.h"

#include <array>
#include <cerrno>
#include <system_error>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"

namespace base {
namespace {

UniqueFd open_folder(const std::filesystem::path& folder) {
  UniqueFd fd(::open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!fd) throw_errno("cannot open the folder " + folder.string());
  return fd;
}

}  // namespace

UniqueFd::~UniqueFd() {
  if (fd_ >= 0) ::close(fd_);
}

void throw_errno(const std::string& what) { throw std::system_error(errno, std::generic_category(), what); }

std::string read_file(const std::filesystem::path& path, std::size_t most_bytes) {
  const UniqueFd fd(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!fd) throw_errno("cannot read " + path.string());
  std::string bytes;
  std::array<char, 16384> block{};
  while (bytes.size() <= most_bytes) {
    const ssize_t size = ::read(fd.get(), block.data(), block.size());
    if (size == 0) return bytes;
    if (size < 0 && errno != EINTR) throw_errno("cannot read " + path.string());
    if (size > 0) bytes.append(block.data(), size);
  }
  throw std::runtime_error(fmt::format("{} is larger than the limit of {} bytes", path.string(), most_bytes));
}

std::string read_text_file(const std::filesystem::path& path, std::size_t most_bytes) {
  const std::string bytes = read_file(path, most_bytes);
  try {
    return decode_text(bytes);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", path.string(), error.what()));
  }
}

void write_all(const UniqueFd& fd, std::string_view bytes, const std::filesystem::path& name) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) throw_errno("cannot write " + name.string());
    if (written > 0) bytes.remove_prefix(written);
  }
}

void rename_durably(const UniqueFd& fd, const std::filesystem::path& draft,
                    const std::filesystem::path& path) {
  if (::fsync(fd.get()) != 0 || ::rename(draft.c_str(), path.c_str()) != 0 ||
      ::fsync(open_folder(path.parent_path()).get()) != 0) {
    throw_errno("cannot write " + path.string());
  }
}

void write_file(const std::filesystem::path& path, std::string_view bytes, Readers readers) {
  std::string draft = path.string() + ".XXXXXX";
  const UniqueFd fd(::mkostemp(draft.data(), O_CLOEXEC));
  if (!fd) throw_errno("cannot write " + path.string());
  try {
    if (readers == Readers::kEveryone && ::fchmod(fd.get(), 0644) != 0)
      throw_errno("cannot write " + path.string());
    write_all(fd, bytes, path);
    rename_durably(fd, draft, path);
  } catch (const std::system_error&) {
    ::unlink(draft.c_str());
    throw;
  }
}

UniqueFd lock_folder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw std::system_error(error, "cannot make the folder " + folder.string());
  UniqueFd fd = open_folder(folder);
  if (::flock(fd.get(), LOCK_EX | LOCK_NB) != 0) {
    throw std::runtime_error(fmt::format(
        "{} is in use by another stsvend; stop that one, or choose another folder", folder.string()));
  }
  return fd;
}

}  // namespace base
