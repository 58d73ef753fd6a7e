// One program for every target. libFuzzer leaves alone the options that begin with two dashes.
//
//   fuzz                                    names the targets
//   fuzz --target=NAME --seed-into=DIR DIR  fuzzes, from the target's own first inputs
//   fuzz --target=NAME FILE                 repeats a finding

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <span>

#include "base/text.h"
#include "sts/refusal.h"
#include "tests/fuzz/target.h"

namespace fuzz {
namespace {

Target chosen;

std::string option(std::span<char*> words, std::string_view prefix) {
  for (const std::string_view word : words) {
    if (word.starts_with(prefix)) return std::string(word.substr(prefix.size()));
  }
  return "";
}

void choose(std::span<char*> words) {
  const std::string name = option(words, "--target=");
  for (const auto group : {text_targets, module_targets, request_targets, network_targets}) {
    for (const Target& target : group()) {
      if (name.empty()) fmt::print("{}\n", target.name);
      if (target.name == name) chosen = target;
    }
  }
  if (name.empty()) std::exit(0);
  expect(chosen.name == name, "there is such a target");

  const std::string folder = option(words, "--seed-into=");
  if (folder.empty()) return;
  int number = 0;
  for (const std::string& seed : chosen.seeds())
    std::ofstream(fmt::format("{}/{}", folder, ++number)) << seed;
}

}  // namespace

void expect(bool holds, std::string_view what) {
  if (holds) return;
  fmt::print(stderr, "Expected: {}\n", what);
  std::abort();
}

void may_refuse(const std::function<void()>& parse) {
  try {
    parse();
  } catch (const sts::Refusal& refusal) {
    expect(base::is_printable_ascii(refusal.what()), "a refusal is printable");
  }
}

}  // namespace fuzz

extern "C" int LLVMFuzzerInitialize(int* count, char*** words) {
  fuzz::choose({*words, static_cast<std::size_t>(*count)});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::chosen.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
