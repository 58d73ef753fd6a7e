#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sts/keyfile/key_load_file.h"
#include "sts/keyfile/licence.h"

// The files that pass between an operator and a KMC. Each function takes the bytes of a saved file or of a
// whole e-mail (see search.h), and checks all that can be checked without a key. Each refuses text that holds
// none of what it looks for, two different ones, or a damaged one.

namespace documents {

sts::KeyLoadFile find_key_load_file(std::string_view mail);

/// The key of a module, a KMC or a manufacturer. Whether it has expired is for the caller to judge.
sts::PublicKey find_public_key(std::string_view mail, sts::PublicKeyId::Owner owner);

/// Every public key in the text, which may be none.
std::vector<sts::PublicKey> find_public_keys(std::string_view mail);

sts::LoadRequest find_load_request(std::string_view mail);

/// The licence in an e-mail: hex between a line with START or BEGIN and a line with END.
/// Refuses text with none, two different ones, or one of a wrong length.
base::Bytes find_licence(std::string_view mail);

}  // namespace documents
