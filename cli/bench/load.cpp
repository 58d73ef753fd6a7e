#include "cli/bench/load.h"

#include <cmath>
#include <list>
#include <random>

#include <fmt/core.h>

#include "cli/client/http_client.h"
#include "cli/client/http_request.h"
#include "cli/client/thrift_client.h"
#include "sts/meter_pan.h"

namespace cli {
namespace {

using base::Task;

constexpr double kBucketsPerE = 200;
constexpr std::int64_t kSampleSize = 100;
constexpr double kUnits = 100;

class Driver {
 public:
  Driver(const config::ClientSettings& settings, const Load& load) : load_(load) {
    for (int i = 0; i < load.connections; ++i) clients_.emplace_back(settings);
    for (int i = 0; load.uses_json && i < load.connections; ++i) json_clients_.emplace_back(settings);
  }

  Task<LoadResult> run(const std::function<void(const LoadResult&)>& progress) {
    for (ThriftClient& client : clients_) co_await client.sign_in();
    const net::HttpRequest who_am_i{.method = "GET", .path = {"sessions", "current"}};
    for (HttpClient& client : json_clients_) co_await client.send(who_am_i);
    began_ = base::Clock::now();
    base::TaskGroup reporter;
    base::TaskGroup callers;
    reporter.every(std::chrono::seconds(1), [&] {
      result_.seconds = elapsed().count();
      progress(result_);
    });
    auto json_client = json_clients_.begin();
    for (ThriftClient& client : clients_)
      callers.spawn(keep_calling(client, load_.uses_json ? &*json_client++ : nullptr));
    co_await callers.join();
    result_.seconds = elapsed().count();
    co_await reporter.join();
    co_await verify_sample();
    co_return result_;
  }

 private:
  struct Sample {
    server::MeterConfig meter;
    std::string token;
  };

  std::chrono::duration<double> elapsed() const { return base::Clock::now() - began_; }

  Task<> keep_calling(ThriftClient& client, HttpClient* json_client) {
    bool must_sign_in = false;
    while (elapsed() < load_.length && calls_++ < load_.most_calls.value_or(INT64_MAX)) {
      const base::Deadline sent = base::Clock::now();
      try {
        if (load_.reconnects) client.disconnect();
        if (!load_.only_pings && (load_.reconnects || std::exchange(must_sign_in, false)))
          co_await client.sign_in();
        co_await call(client, json_client);
        const std::chrono::duration<double, std::milli> took = base::Clock::now() - sent;
        ++result_.latencies[static_cast<int>(std::lround(std::log(took.count()) * kBucketsPerE))];
        continue;
      } catch (const ApiError& error) {
        must_sign_in = error.code() == "EAuthentication.Token";  // they expire; that is no error
        if (!must_sign_in) count_error(error.code(), error.what());
      } catch (const std::exception& error) {
        count_error("connection", error.what());
      }
      co_await base::sleep(std::chrono::milliseconds(10));
    }
  }

  Task<> call(ThriftClient& client, HttpClient* json_client) {
    if (load_.only_pings) {
      co_await client.ping();
      ++result_.acknowledged;
      co_return;
    }
    server::Request request{fmt::format("{:016x}{:016x}", random_(), random_()), load_.meter,
                            server::Request::Credit{0, kUnits}};
    const std::int64_t serial = load_.first_meter + below(load_.meters);
    request.meter.drn = sts::MeterPan::from_serial(fmt::format("99{:08}", serial)).drn();
    std::string token;
    if (json_client == nullptr) {
      token = co_await client.vend(request);
    } else {
      const base::Json reply = co_await json_client->send(to_http(request, false));
      token = reply["tokens"].items().back()["tokenDec"].text();
      request.meter.is_by_number = false;  // it is verified under the key that the options name
    }
    const std::int64_t place =
        ++result_.acknowledged <= kSampleSize ? result_.acknowledged - 1 : below(result_.acknowledged);
    if (place < kSampleSize) sample_[place] = Sample{request.meter, std::move(token)};
  }

  std::int64_t below(std::int64_t bound) {
    return std::uniform_int_distribution<std::int64_t>(0, bound - 1)(random_);
  }

  void count_error(const std::string& code, const char* message) {
    if (result_.errors++ == 0) result_.first_error = message;
    ++result_.errors_by_code[code];
  }

  /// A slow module gets through fewer, so as not to keep the user waiting.
  Task<> verify_sample() {
    const base::Deadline deadline = base::after(std::chrono::seconds(2));
    try {
      if (!sample_.empty()) co_await clients_.front().sign_in();
      for (auto each = sample_.begin(); each != sample_.end() && base::Clock::now() < deadline; ++each) {
        const base::Json verdict = co_await clients_.front().verify(each->second.meter, each->second.token);
        const double* units = verdict["token"]["transferAmount"].as<double>();
        ++(units != nullptr && *units == kUnits ? result_.verified : result_.unverified);
      }
    } catch (const std::exception& error) {
      count_error("verification", error.what());
    }
  }

  const Load& load_;
  std::list<ThriftClient> clients_;
  std::list<HttpClient> json_clients_;
  std::mt19937_64 random_{std::random_device()()};
  base::Deadline began_;
  std::int64_t calls_ = 0;
  std::map<std::int64_t, Sample> sample_;
  LoadResult result_;
};

}  // namespace

double LoadResult::milliseconds_at(double share) const {
  double left = share * static_cast<double>(acknowledged);
  for (const auto& [bucket, count] : latencies) {
    left -= static_cast<double>(count);
    if (left <= 0) return std::exp(bucket / kBucketsPerE);
  }
  return 0;
}

LoadResult run_load(const config::ClientSettings& settings, const Load& load,
                    const std::function<void(const LoadResult&)>& progress) {
  Driver driver(settings, load);
  return base::run_loop(driver.run(progress));
}

}  // namespace cli
