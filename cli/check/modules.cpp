#include <algorithm>

#include <fmt/core.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "cli/check/findings.h"
#include "cli/open_module.h"
#include "hsm_driver/pool/worker.h"
#include "server/status/alerts.h"

namespace cli {
namespace {

namespace fs = std::filesystem;

/// Starting an emulator writes to its folder, so the check starts one from a private copy.
class EmulatorCopy {
 public:
  EmulatorCopy() {
    if (mkdtemp(folder_.data()) == nullptr) base::throw_errno("cannot make " + folder_);
  }
  EmulatorCopy(const EmulatorCopy&) = delete;
  EmulatorCopy& operator=(const EmulatorCopy&) = delete;
  ~EmulatorCopy() {
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }

  std::unique_ptr<hsm::SecurityModule> open(config::Module module) const {
    const fs::path original = std::exchange(module.emulator.folder, folder_);
    fs::path nearest = absolute(original);
    while (!exists(nearest)) nearest = nearest.parent_path();
    if (access(nearest.c_str(), W_OK | X_OK) != 0) base::throw_errno("cannot write in " + nearest.string());
    if (exists(original)) {
      const base::UniqueFd lock = base::lock_folder(original);
      fs::copy(original, folder_);
    }
    try {
      return open_module(module);
    } catch (const std::exception& error) {
      throw std::runtime_error(base::replace_all(error.what(), folder_, original.string()));
    }
  }

 private:
  std::string folder_ = fs::temp_directory_path() / "stsvend-check-XXXXXX";
};

/// Reads all of the module, just as a node does.
hsm::ModuleView read_module(const config::Module& module) {
  hsm::ModuleView view{module.name, module.link.text};
  try {
    std::optional<EmulatorCopy> copy;
    const bool is_built_in = module.link.kind == hsm::LinkAddress::Kind::kEmulator;
    hsm::Worker worker(is_built_in ? copy.emplace().open(module) : open_module(module), view);
    while (!worker.read_towards(hsm::Worker::Depth::kKeys)) continue;
    return worker.take_news().value_or(view);
  } catch (const std::exception& error) {
    view.health = hsm::Health::kAbsent;
    view.trouble = error.what();
    return view;
  }
}

std::string module_mend(const config::Module& module, const hsm::ModuleView& view) {
  if (module.link.kind == hsm::LinkAddress::Kind::kEmulator)
    return "Check this module's emulator settings, and that this user owns its folder.";
  return fmt::format("Check {}. `stsvend module probe '{}'` tries the link alone.",
                     view.health == hsm::Health::kFaulty ? "the link's api, and the module's log"
                                                         : "the link, and the module's power and cable",
                     module.link.text);
}

}  // namespace

Findings check_modules(const Installation& installation) {
  const config::Settings& settings = installation.settings;
  std::vector<hsm::ModuleView> views(settings.modules.size());
  std::ranges::transform(settings.modules, views.begin(), read_module);
  std::vector<const hsm::ModuleView*> all(views.size());
  std::ranges::transform(views, all.begin(), [](const hsm::ModuleView& view) { return &view; });
  const hsm::KeyCatalog catalog = hsm::KeyCatalog::of(all);

  Findings findings;
  for (std::size_t i = 0; i < views.size(); ++i) {
    const hsm::ModuleView& view = views[i];
    if (view.health == hsm::Health::kReady && view.identity) {
      findings.push_back({Grade::kOk, view.name,
                          fmt::format("Module {} answers on {}. Keys: {}.", view.identity->module_id,
                                      view.link, view.keys.size())});
      for (const server::Alert& alert :
           server::module_alerts(view, catalog, settings.alerts, base::utc_now()))
        findings.push_back({Grade::kWarning, view.name, alert.message()});
    } else if (installation.service && view.trouble.find("is in use by another") != std::string::npos) {
      findings.push_back(held_by_service(view.name, *installation.service));
    } else {
      findings.push_back({Grade::kFailed, view.name, view.trouble, module_mend(settings.modules[i], view)});
    }
  }
  return findings;
}

}  // namespace cli
