#include "tests/emulator/sts04a_rig.h"

#include <botan/block_cipher.h>

#include "base/bytes.h"
#include "sts/module/frame.h"

namespace emulator::sts04a {
namespace {

/// A line that brings one frame, and keeps the reply.
class OneFrame final : public Line {
 public:
  explicit OneFrame(std::string frame) : frame_(std::move(frame)) {}

  std::string read() override { return std::exchange(frame_, ""); }
  void write(std::string_view bytes) override { reply += bytes; }

  std::string reply;

 private:
  std::string frame_;
};

std::string after_header(std::string request, const std::string& frame) {
  const std::string message(sts::open_frame(frame).value());
  return message.starts_with(request.replace(2, 1, "!").substr(0, 5)) ? message.substr(5) : message;
}

}  // namespace

std::string encrypt(const std::string& key, const std::string& block) {
  const auto cipher = Botan::BlockCipher::create_or_throw(key.size() == 16 ? "DES" : "TripleDES");
  cipher->set_key(base::from_hex(key).value());
  base::Bytes bytes = base::from_hex(block).value();
  cipher->encrypt(bytes);
  return base::to_hex(bytes);
}

std::string digits_of(const std::string& key) {
  return encrypt(key, std::string(16, '0')).substr(0, 6) + "0000000000";
}

void Sts04aRig::SetUp() {
  std::string name = (std::filesystem::temp_directory_path() / "stsvend-XXXXXX").string();
  ASSERT_NE(::mkdtemp(name.data()), nullptr);
  folder_ = name;
  options_.folder = folder_ / "module";
  restart();
}

void Sts04aRig::TearDown() {
  device_.reset();
  std::filesystem::remove_all(folder_);
}

void Sts04aRig::restart() {
  device_.reset();
  device_ = open_device(options_);
}

std::string Sts04aRig::ask(const std::string& request) {
  return after_header(request, device_->answer(sts::seal_frame(request)));
}

std::string Sts04aRig::ask_key_port(const std::string& request) {
  OneFrame line(sts::seal_frame(request));
  device_->serve_second_port(line);
  return after_header(request, line.reply);
}

}  // namespace emulator::sts04a
