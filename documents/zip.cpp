#include "documents/zip.h"

#include <algorithm>

#include <fmt/core.h>
#include <zip.h>

#include "base/text.h"

namespace documents {
namespace {

[[noreturn]] void refuse_zip(int code) {
  if (code == ZIP_ER_NOPASSWD || code == ZIP_ER_ENCRNOTSUPP)
    throw std::runtime_error("it has a password, so unpack it first");
  if (code == ZIP_ER_COMPNOTSUPP) throw std::runtime_error("it is packed in a rare way, so unpack it first");
  throw std::runtime_error("it is damaged or cut short");
}

}  // namespace

bool is_zip(std::string_view first_bytes) {
  return first_bytes.starts_with("PK\x03\x04") || first_bytes.starts_with("PK\x05\x06");
}

Zip::Stream::Stream(zip_file* file, std::uint64_t size) : file_(file, zip_fclose), left_(size) {}

std::size_t Zip::Stream::read(char* into, std::size_t most) {
  const zip_int64_t got = zip_fread(file_.get(), into, most);
  if (got < 0 || static_cast<std::uint64_t>(got) > left_) refuse_zip(ZIP_ER_INCONS);
  left_ -= static_cast<std::uint64_t>(got);
  return static_cast<std::size_t>(got);
}

std::string Zip::Stream::read_all() {
  std::string bytes(left_ + 1, '\0');
  std::size_t size = 0;
  while (const std::size_t got = read(bytes.data() + size, bytes.size() - size)) size += got;
  bytes.resize(size);
  return bytes;
}

Zip Zip::in_memory(std::string_view bytes, std::size_t most_entries) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip* archive = zip_open_from_source(source, ZIP_RDONLY, nullptr);
  if (archive == nullptr) zip_source_free(source);
  return {archive, most_entries};
}

Zip Zip::in_file(const std::filesystem::path& file, std::size_t most_entries) {
  return {zip_open(file.c_str(), ZIP_RDONLY, nullptr), most_entries};
}

Zip::Zip(zip* archive, std::size_t most_entries) : archive_(archive, zip_discard) {
  if (archive == nullptr) refuse_zip(ZIP_ER_NOZIP);
  const auto count = static_cast<std::uint64_t>(zip_get_num_entries(archive, 0));
  if (count > most_entries)
    throw std::runtime_error(fmt::format("it holds more than the limit of {} files", most_entries));
  for (std::uint64_t index = 0; index < count; ++index) {
    zip_stat_t facts;
    if (zip_stat_index(archive, index, 0, &facts) != 0) refuse_zip(ZIP_ER_INCONS);
    std::string name = base::replace_all(facts.name, "\\", "/");  // as some writers on Windows have it
    if (!name.ends_with('/')) entries_.push_back({std::move(name), facts.size, index});
  }
}

const Zip::Entry* Zip::find(std::string_view name) const {
  const std::string wanted = base::to_lower(name);
  const Entry* found = nullptr;
  for (const Entry& entry : entries_) {
    if (base::to_lower(std::string_view(entry.name).substr(entry.name.starts_with('/') ? 1 : 0)) != wanted)
      continue;
    if (found != nullptr) throw std::runtime_error(fmt::format("it holds {} twice", base::quote(name)));
    found = &entry;
  }
  return found;
}

Zip::Stream Zip::open(const Entry& entry) const {
  zip_file* file = zip_fopen_index(archive_.get(), entry.index, 0);
  if (file == nullptr) refuse_zip(zip_error_code_zip(zip_get_error(archive_.get())));
  return {file, entry.size};
}

}  // namespace documents
