#include "cli/batch/job.h"

#include "base/crypto.h"
#include "base/file.h"
#include "base/json.h"

namespace cli::batch {

static_assert(std::is_trivially_copyable_v<Job>);

net::HttpRequest Job::request(bool is_dry_run) const {
  using base::Json;
  Json config = Json::Object{
      {"drn", meter.pan.drn()},       {"ea", static_cast<int>(meter.ea)}, {"tct", meter.tct.value()},
      {"sgc", meter.key.sgc.value()}, {"krn", meter.key.krn.value()},     {"ti", meter.ti.value()},
      {"ken", ken.value()},           {"doe", meter.doe.digits()},        {"allowKrnUpdate", !keeps_key},
      {"allowKenUpdate", !keeps_key}, {"allow3Kct", takes_three_tokens}};
  Json body = Json().set("dryRun", is_dry_run);
  if (transfer_amount) body.set("subclass", subclass).set("transferAmount", *transfer_amount);
  if (to) {
    (transfer_amount ? config : body)
        .set("newConfig",
             Json::Object{
                 {"toSgc", to->key.sgc.value()}, {"toKrn", to->key.krn.value()}, {"toTi", to->ti.value()}});
  }
  return {.method = "POST",
          .path = {"tokens", transfer_amount ? "credit" : "key-change"},
          .headers = {{"priority", "u=7"}},  // it gives way to sales
          .body = body.set("meterConfig", std::move(config)).dump()};
}

Jobs::Jobs() : file_(std::tmpfile(), std::fclose) {
  if (!file_) base::throw_errno("cannot make a temporary file");
}

void Jobs::add(Job job) {
  job.ordinal = ++size_;
  if (std::fwrite(&job, sizeof job, 1, file_.get()) != 1) base::throw_errno("cannot write a temporary file");
  digest_ = base::sha256(base::as_bytes(digest() + job.request(false).body));
}

std::vector<Job> Jobs::read(std::int64_t first, std::size_t most) const {
  std::vector<Job> jobs(std::min(most, static_cast<std::size_t>(size_ - first)));
  if (std::fseek(file_.get(), first * std::int64_t{sizeof(Job)}, SEEK_SET) != 0 ||
      std::fread(jobs.data(), sizeof(Job), jobs.size(), file_.get()) != jobs.size()) {
    base::throw_errno("cannot read a temporary file");
  }
  return jobs;
}

}  // namespace cli::batch
