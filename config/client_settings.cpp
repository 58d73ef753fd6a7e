#include "config/client_settings.h"

#include <pwd.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "config/yaml_file.h"

namespace config {

ClientSettings ClientSettings::load(const std::filesystem::path& file) {
  if (file.empty()) {
    const std::filesystem::path of_dev = default_dev_folder() / kClientFileName;
    if (exists(of_dev)) return load(of_dev);
    throw sts::Refusal(sts::Fault::kSetting, "There is no {}. Start `stsvend dev`, or give --client FILE.",
                       of_dev.string());
  }
  const Setting top = Setting::parse(base::read_text_file(file), file);
  top.has_only(
      {"host", "port", "http_port", "ca_file", "certificate", "private_key", "username", "password"});
  ClientSettings settings{
      .host = top["host"].text(), .username = top["username"].text(), .password = top["password"].secret()};
  top["port"].read(settings.port, 1, 65'535);
  top["http_port"].read(settings.http_port, 1, 65'535);
  top["ca_file"].read(settings.tls.authorities);
  top["certificate"].read(settings.tls.certificate);
  if (top["certificate"].is_set()) settings.tls.private_key = top["private_key"].path();
  return settings;
}

void ClientSettings::save(const std::filesystem::path& file) const {
  const auto quoted = [](const std::string& text) { return base::Json(text).dump(); };  // JSON is YAML
  base::write_file(
      file,
      fmt::format("host: {}\nport: {}\nhttp_port: {}\nca_file: {}\nusername: {}\npassword: {}\n", host, port,
                  http_port, quoted(tls.authorities.string()), username, quoted(password)),
      base::Readers::kOwner);
}

std::filesystem::path default_dev_folder() {
  const auto from = [](const char* variable) {
    const char* value = std::getenv(variable);
    return std::filesystem::path(value == nullptr ? "" : value);
  };
  if (!from("XDG_STATE_HOME").empty()) return from("XDG_STATE_HOME") / "stsvend/dev";
  const passwd* user = getpwuid(getuid());
  const std::filesystem::path home = from("HOME").empty() && user != nullptr ? user->pw_dir : from("HOME");
  return home / ".local/state/stsvend/dev";
}

}  // namespace config
