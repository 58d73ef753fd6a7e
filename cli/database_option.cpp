#include "cli/database_option.h"

#include "base/text.h"
#include "cli/dev/private_cluster.h"
#include "config/client_settings.h"
#include "config/settings.h"

namespace cli {

void DatabaseOption::declare(Command command) {
  const Argument of_config =
      command.option("--config", "FILE", config, "The server's settings, which name the database");
  const Argument of_url =
      command.option("--database", "URL", url, "Or its URL [$STSVEND_DATABASE_URL]").excludes(of_config);
  command.option("--dir", "DIR", dev_folder, "Or the folder of a running `stsvend dev`")
      .excludes(of_config)
      .excludes(of_url);
}

db::Database::Options DatabaseOption::resolve() const {
  if (!url.empty()) return {url};
  if (!config.empty()) return {config::Settings::load(config).database.url};
  const char* variable = std::getenv("STSVEND_DATABASE_URL");
  if (dev_folder.empty() && variable != nullptr && *variable != '\0') return {variable};
  const std::filesystem::path file =
      (dev_folder.empty() ? config::default_dev_folder() : dev_folder) / PrivateCluster::kUrlFile;
  if (exists(file)) return {std::string(base::trim(base::read_text_file(file)))};
  throw std::runtime_error("Which database? Give --config FILE or --database URL, or start `stsvend dev`.");
}

}  // namespace cli
