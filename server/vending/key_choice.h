#pragma once

#include "hsm_driver/pool/catalog.h"
#include "hsm_driver/pool/order.h"

// These pure functions choose the key that a meter should be on (IEC 62055-41 6.5.2). They throw Refusal.

namespace server {

/// The two times by which keys are judged.
struct Clocks {
  base::UtcSecond effective;  ///< the caller's, if it gave one
  /// Decides whether a base date has come and whether a key has expired, unless only test keys are at stake.
  /// In compliance-test mode it is the effective time.
  base::UtcSecond trusted;
};

/// What the caller says of a meter's key, and allows to be done about it.
struct KeyOptions {
  struct Destination {
    sts::KeyId key;
    sts::Ti ti;
  };

  sts::Ken meter_ken{255};
  std::optional<Destination> destination;
  bool follow_latest_key = true;
  bool follow_ken = true;
  bool takes_three_tokens = false;
  bool allow_future_base_date = false;
  bool is_compliance_test = false;
};

/// The keys to which the meter may be moved before its next token, the best first: the newer revisions that
/// it may follow, and last the key that the caller names, or else its own.
std::vector<const sts::KeyAttributes*> destinations(const sts::Meter& meter, const KeyOptions& options,
                                                    const hsm::KeyCatalog& catalog, Clocks clocks);

/// The key of a supply group that became active last, of those that can make a token now. Null if none can.
const sts::KeyAttributes* latest_key(sts::Sgc sgc, const hsm::KeyCatalog& catalog, base::UtcSecond now);

/// The key change, if it takes one, that puts the meter on `to`.
std::optional<hsm::Order::KeyChange> plan_key_change(const sts::Meter& meter, const KeyOptions& options,
                                                     const sts::KeyAttributes& current,
                                                     const sts::KeyAttributes& to, Clocks clocks);

/// The change that takes a new meter from the DITK to the key that is named.
hsm::Order::KeyChange plan_ditk_change(const sts::Meter& meter, const KeyOptions& options,
                                       const hsm::KeyCatalog& catalog, Clocks clocks);

/// Refuses a key that cannot serve this meter's algorithm or token carrier.
void check_key_suits(const sts::KeyAttributes& key, const sts::Meter& meter);

}  // namespace server
