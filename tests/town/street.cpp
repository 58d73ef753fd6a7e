// Many virtual meters in one process, for the town test. All have keypads that lock.
//
// Its argument is a test KMC's folder. Each line of input is answered with one line:
//   new DRN SGC KRN TI       ok
//   enter DRN TOKEN SECONDS  RESULT LOCKED_SECONDS KRN TI CREDIT

#include <iostream>
#include <map>
#include <sstream>

#include "emulator/kmc/test_kmc.h"
#include "emulator/meter/virtual_meter.h"

namespace {

class Street {
 public:
  explicit Street(const char* kmc) : kmc_(emulator::TestKmc::open(kmc)) {}

  void install(const std::string& drn, std::istream& words) {
    std::int64_t sgc = 0;
    std::int64_t krn = 0;
    std::int64_t ti = 0;
    words >> sgc >> krn >> ti;
    emulator::MeterState state{.pan = sts::MeterPan::parse(drn), .ti = sts::Ti(ti)};
    state.lockout.emplace();
    meters_.emplace(drn, emulator::VirtualMeter::on_key(state, kmc_.key({sts::Sgc(sgc), sts::Krn(krn)})));
    std::cout << "ok";
  }

  void enter(const std::string& drn, std::istream& words) {
    std::string digits;
    std::int64_t seconds = 0;
    words >> digits >> seconds;
    emulator::VirtualMeter& meter = meters_.at(drn);
    const emulator::MeterReply reply =
        meter.enter(sts::Token::parse(digits), base::UtcSecond(std::chrono::seconds(seconds)));
    const emulator::MeterState& state = meter.state();
    std::cout << to_string(reply.result) << ' ' << reply.wait.count() << ' ' << state.krn.value().value()
              << ' ' << state.ti.value() << ' ' << sts::to_decimal(state.credit[0]);
  }

 private:
  emulator::TestKmc kmc_;
  std::map<std::string, emulator::VirtualMeter> meters_;
};

}  // namespace

int main(int count, char** arguments) try {
  if (count != 2) throw std::runtime_error("give the folder of a test KMC");
  Street street(arguments[1]);
  for (std::string line; std::getline(std::cin, line); std::cout << '\n' << std::flush) {
    std::istringstream words(line);
    std::string verb;
    std::string drn;
    words >> verb >> drn;
    verb == "new" ? street.install(drn, words) : street.enter(drn, words);
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
