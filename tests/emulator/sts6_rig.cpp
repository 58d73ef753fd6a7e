#include "tests/emulator/sts6_rig.h"

#include <map>

#include <fmt/core.h>

#include "base/crypto.h"
#include "base/file.h"
#include "base/text.h"
#include "documents/mail/key_files.h"
#include "emulator/crypto/asymmetric.h"
#include "emulator/store/state_store.h"
#include "emulator/test_manufacturer.h"
#include "sts/module/frame.h"

namespace emulator {

std::string Sts6Rig::Load::key(int sgc, std::string_view cards) const {
  const std::string all =
      fmt::format("ACT20140101T000000Z;BDT20140101T000000Z;DKG04;KEN255;KRN1;KTC2;SGC{:010};{}", sgc, cards);
  std::map<std::string_view, std::string_view> by_name;
  for (const std::string_view each : base::split(all, ';')) by_name[each.substr(0, 3)] = each;
  by_name.erase("");
  std::string text;
  for (const auto& [name, each] : by_name) text.append(each) += ';';
  return wrap_key(kek, base::random_bytes(12), text, Secret(by_name["DKG"] == "DKG04" ? 20 : 8, 0x5B)).text();
}

Sts6Rig::Sts6Rig() {
  options.folder =
      std::filesystem::temp_directory_path() / ("stsvend-" + base::to_hex(base::random_bytes(8)));
  options.clock = [this] { return now; };
}

Sts6Rig::~Sts6Rig() {
  device.reset();
  std::filesystem::remove_all(options.folder);
}

void Sts6Rig::restart() {
  device.reset();
  device = open_device(options);
}

void Sts6Rig::crash() {
  const std::string on_disk = base::read_file(options.folder / "state");
  device.reset();
  base::write_file(options.folder / "state", on_disk, base::Readers::kOwner);
  restart();
}

void Sts6Rig::edit_state(const std::function<void(sts6::State&)>& edit) {
  device.reset();
  StateStore store(options.folder, "sts6", "", "");
  sts6::State state = sts6::read_state(store.load().value());
  edit(state);
  store.save(write_state(state));
}

std::string Sts6Rig::ask(const std::string& request) {
  if (!device) restart();
  const std::string reply = device->answer(sts::seal_frame(request));
  return std::string(sts::open_frame(reply).value().substr(5));
}

std::string Sts6Rig::field(const std::string& request, std::size_t at) {
  const std::string reply = ask(request);
  if (!reply.starts_with("00")) throw std::runtime_error(request + " gave " + reply);
  return std::string(base::split(std::string_view(reply).substr(2), '~').at(at).substr(1));
}

std::string Sts6Rig::card(int register_number, std::string_view name) {
  const std::string cards = field(fmt::format("SM?GAN{}~", register_number), 0);
  for (const std::string_view each : base::split(cards, ';')) {
    if (each.starts_with(name)) return std::string(each.substr(name.size()));
  }
  return "absent";
}

void Sts6Rig::expect_replies(const Cases& cases) {
  for (auto [request, reply] : cases) {
    if (const std::size_t at = request.find('@'); at != std::string::npos)
      request.replace(at, 1, "P600727000000000009~");
    const std::string got = ask(request);
    EXPECT_EQ(reply.ends_with('*') ? got.substr(0, reply.size() - 1) + '*' : got, reply) << request;
  }
}

Party Sts6Rig::make_kmc(const std::string& name) const {
  return Party::make({sts::PublicKeyId::Owner::kKmc, "test", name, now}, new_private_key(),
                     now + std::chrono::days(100));
}

Sts6Rig::Load Sts6Rig::request_keys(const std::string& kmc_name) {
  now += std::chrono::minutes(1);
  const Party kmc = make_kmc(kmc_name);
  const auto request = sts::LoadRequest::parse(field("SM?KCP" + kmc.public_key.text() + "~", 1));
  const auto module = documents::find_public_key(base::read_file(options.folder / "module.pubkey"),
                                                 sts::PublicKeyId::Owner::kModule);
  const Agreement agreement = answer_agreement(kmc, module, request).value();
  return {agreement.response.text(), agreement.kek};
}

void Sts6Rig::load_keys(const std::vector<std::string>& cards, const std::string& kmc_name, int first_sgc) {
  const Load load = request_keys(kmc_name);
  field("SM?KRP" + load.response + "~", 0);
  for (const std::string& each : cards)
    field(fmt::format("SM?KLP{}~P{}~", kmc_name, load.key(first_sgc++, each)), 0);
  ASSERT_EQ(ask("SM?KFP" + kmc_name + "~"), "00");
}

std::string Sts6Rig::credit(int register_number, int subclass, unsigned amount, int minutes) {
  const auto tid = (base::to_minute(now) - base::new_year(2014)).count() + minutes;
  return ask(fmt::format("SM?VCN{}~P600727000000000009~N1~N11~N2~N{}~H{:06X}~H{:06X}~", register_number,
                         subclass, amount, tid))
      .substr(0, 2);
}

std::string Sts6Rig::licence(std::int64_t transactions, std::uint32_t nonce,
                             std::optional<base::UtcSecond> expires) {
  return "SM?CIH" +
         base::to_hex(sign_licence({field("SM?DI", 0), nonce, transactions, expires, base::new_year(2027)})) +
         "~";
}

}  // namespace emulator
