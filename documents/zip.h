#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct zip;
struct zip_file;

namespace documents {

bool is_zip(std::string_view first_bytes);

/// A zip archive, through libzip. Calls throw std::runtime_error with a phrase such as "it has a password".
class Zip {
 public:
  /// One file of an archive, which must outlive it. It never gives more than the size that was declared.
  class Stream {
   public:
    /// Returns how many bytes it read. That is zero at the end, by when the checksum has been checked.
    std::size_t read(char* into, std::size_t most);
    std::string read_all();

   private:
    friend class Zip;
    Stream(zip_file* file, std::uint64_t size);

    std::unique_ptr<zip_file, int (*)(zip_file*)> file_;
    std::uint64_t left_;
  };

  struct Entry {
    std::string name;
    std::uint64_t size = 0;
    std::uint64_t index = 0;
  };

  /// The bytes must outlive the archive.
  static Zip in_memory(std::string_view bytes, std::size_t most_entries);
  static Zip in_file(const std::filesystem::path& file, std::size_t most_entries);

  /// The archive's files, without its folders.
  const std::vector<Entry>& entries() const { return entries_; }
  /// Finds a file by its name in any letter case. Returns null if there is none, and throws if there are two.
  const Entry* find(std::string_view name) const;
  Stream open(const Entry& entry) const;

 private:
  Zip(zip* archive, std::size_t most_entries);

  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::vector<Entry> entries_;
};

}  // namespace documents
