#include "cli/batch/marker.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include "base/crypto.h"
#include "base/json.h"
#include "base/text.h"

namespace cli::batch {
namespace {

/// An Idempotency-Key holds for one user of one service.
std::string account_of(const config::ClientSettings& client) {
  return client.username + " at " + client.host;
}

}  // namespace

Marker::Marker(const std::filesystem::path& list)
    : lock_(::open(list.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)), path_(list.string() + ".batch") {
  if (!lock_) base::throw_errno("cannot open " + list.string());
  if (!is_regular_file(list))
    throw std::runtime_error(list.string() + " is not a file. Save the list as one.");
  if (::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0)
    throw std::runtime_error("Another `stsvend batch` is at work on " + list.string() + '.');
  if (!std::filesystem::exists(path_)) return;
  try {
    const base::Json saved = base::Json::parse(base::read_text_file(path_));
    id_ = saved["id"].text();
    digest_ = saved["digest"].text();
    account_ = saved["account"].text();
    out_ = saved["out"].text();
  } catch (const std::invalid_argument&) {
    id_.clear();
  }
  if (id_.empty()) {
    throw std::runtime_error(
        path_ +
        " is damaged. See in the ledger which rows have tokens, take them out of the list, and delete it.");
  }
}

void Marker::check_same(const std::string& digest, const config::ClientSettings& client,
                        const std::filesystem::path& out) const {
  if (digest != digest_) {
    throw std::runtime_error(fmt::format(
        "The list or the options have changed since batch {} began, and it is unfinished. Put them back as "
        "they were to finish it. Deleting {} starts a new batch, which issues every row again.",
        base::printable(id_), path_));
  }
  if (account_of(client) != account_) {
    throw std::runtime_error(fmt::format("Batch {} was begun by {}. Finish it with the same client file.",
                                         base::printable(id_), base::printable(account_)));
  }
  if (exists(out) && weakly_canonical(absolute(out)) != out_)
    throw std::runtime_error(out.string() +
                             " is there already, and is not this batch's. Give another --out.");
}

void Marker::begin(const std::string& digest, const config::ClientSettings& client,
                   const std::filesystem::path& out) {
  id_ = base::to_lower(base::to_hex(base::random_bytes(8)));
  const base::Json saved = base::Json()
                               .set("id", id_)
                               .set("digest", digest)
                               .set("account", account_of(client))
                               .set("out", weakly_canonical(absolute(out)).string());
  base::write_file(path_, saved.dump(true) + '\n', base::Readers::kEveryone);
}

}  // namespace cli::batch
