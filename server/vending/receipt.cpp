#include "server/vending/receipt.h"

namespace server {

std::vector<ReceiptToken> itemise(const sts::Issue& issue) {
  std::vector<ReceiptToken> tokens;
  const auto& change = issue.key_change;
  for (std::size_t i = 0; change && i < change->tokens.size(); ++i) {
    const sts::Transfer section{sts::TokenClass::kManagement, sts::key_change_subclass(i)};
    tokens.push_back({issue.meter,
                      issue.check_value,
                      issue.id_sm,
                      {.transfer = section, .token = change->tokens[i]},
                      i == 0 ? change : std::nullopt});
  }
  if (issue.vend) {
    tokens.push_back({change ? change->to : issue.meter, change ? change->to_check_value : issue.check_value,
                      issue.id_sm, *issue.vend});
  }
  return tokens;
}

}  // namespace server
