#include "hsm_driver/connect.h"

#include "base/text.h"
#include "hsm_driver/sts04a/driver.h"
#include "hsm_driver/sts6/driver.h"
#include "sts/refusal.h"

namespace hsm {

std::unique_ptr<SecurityModule> connect(const LinkAddress& address, std::vector<StoredKey> register_map,
                                        InProcessDevice device) {
  if (address.api == Api::kSts04a) {
    return sts04a::make_driver(make_link(address, std::move(device)), std::move(register_map));
  }
  if (!register_map.empty()) {
    throw sts::Refusal(
        sts::Fault::kSetting,
        "The module on {} knows its own keys; remove its registers, or add api=sts04a to the link.",
        base::quote(address.text));
  }
  return sts6::make_driver(make_link(address, std::move(device)), address.firmware);
}

}  // namespace hsm
