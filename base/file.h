#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace base {

/// Owns a file descriptor.
class UniqueFd {
 public:
  explicit UniqueFd(int fd = -1) : fd_(fd) {}
  UniqueFd(UniqueFd&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  UniqueFd& operator=(UniqueFd other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~UniqueFd();

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_;
};

/// Throws std::system_error for errno, reading "<what>: <cause>".
[[noreturn]] void throw_errno(const std::string& what);

inline constexpr std::size_t kLargestFileBytes = std::size_t{1} << 20;

/// The file's bytes; "-" is standard input. Throws, naming the file, if it is unreadable or too large.
std::string read_file(const std::filesystem::path& path, std::size_t most_bytes = kLargestFileBytes);

/// Reads a file that a person saved, and passes it through decode_text().
std::string read_text_file(const std::filesystem::path& path, std::size_t most_bytes = kLargestFileBytes);

/// Writes every byte, or throws an error that calls the file `name`.
void write_all(const UniqueFd& fd, std::string_view bytes, const std::filesystem::path& name);

/// Puts the open file `draft` in the place of `path`, once all of it is on the disk.
void rename_durably(const UniqueFd& fd, const std::filesystem::path& draft,
                    const std::filesystem::path& path);

enum class Readers { kOwner, kEveryone };

/// Replaces the file in one step, durably: after a crash it holds the old bytes or the new.
void write_file(const std::filesystem::path& path, std::string_view bytes, Readers readers);

/// Makes the folder if need be, and keeps other processes out of it until the result is destroyed.
/// Throws if another process has it.
UniqueFd lock_folder(const std::filesystem::path& folder);

}  // namespace base
