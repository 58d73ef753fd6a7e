#pragma once

#include "emulator/key_agreement.h"
#include "sts/keyfile/licence.h"

// The maker of every emulator. Its private keys are in the source, so every copy of stsvend is the same
// manufacturer: any test KMC can check any emulator's certificate, and anyone can license one.

namespace emulator {

/// The test manufacturer's self-signed certificate.
sts::PublicKey test_manufacturer_key();

/// A new module's serial number and key pair, certified.
Party manufacture_module(base::UtcSecond now);

/// The argument of SM?CI for these terms. Throws if they do not fit the format.
base::Bytes sign_licence(const sts::LicenceTerms& terms);

}  // namespace emulator
