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
  /// Leaves the descriptor open, to a new owner.
  void release() { fd_ = -1; }

 private:
  int fd_;
};

/// Throws std::system_error for errno, reading "<what>: <cause>".
[[noreturn]] void throw_errno(const std::string& what);

inline constexpr std::size_t kLargestFileBytes = std::size_t{1} << 20;

/// The file's bytes; "-" is standard input. Throws, naming the file, if it is unreadable or too large.
std::string read_file(const std::filesystem::path& path, std::size_t most_bytes = kLargestFileBytes);

/// A file that a person saved, through decode_text().
std::string read_text_file(const std::filesystem::path& path, std::size_t most_bytes = kLargestFileBytes);

enum class Readers { kOwner, kEveryone };

/// Replaces the file in one step, durably: after a crash it holds the old bytes or the new.
void write_file(const std::filesystem::path& path, std::string_view bytes, Readers readers);

/// Makes the folder if need be, and keeps other processes out of it until the result is destroyed.
/// Throws if another process has it.
UniqueFd lock_folder(const std::filesystem::path& folder);

}  // namespace base
