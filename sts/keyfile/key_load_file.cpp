#include "sts/keyfile/key_load_file.h"

#include <fmt/core.h>

#include "sts/keyfile/record.h"

namespace sts {

std::string KeyLoadFile::Skipped::name() const {
  return key ? "key " + to_string(*key) : fmt::format("record {}", position);
}

std::string KeyLoadFile::text() const {
  std::vector<std::string> records{response.text()};
  for (const Key& key : keys) records.push_back(key.record);
  for (const Skipped& each : skipped)
    records.insert(records.begin() + static_cast<std::ptrdiff_t>(each.position - 1), each.record);
  return to_file_of_records(records);
}

}  // namespace sts
