#pragma once

#include <functional>

#include "base/json.h"
#include "sts/meter_test.h"
#include "sts/transfer.h"

namespace cli {

/// Prints a list of the API's tokens, in the order in which the meter must get them.
void print_receipt(const base::Json& tokens);

/// Prints the tokens as print_receipt() does, without the advice to update the meter's record.
void print_tokens(const base::Json& tokens);

/// Lists the tokens in a reply of the JSON API: any pending key change, marked `isPending`, then `tokens`.
base::Json all_tokens_in(const base::Json& reply);

/// Prints the reply to a sale by meter number. The meter's record has followed any key change in it.
void print_sale_by_number(const base::Json& reply);

/// Tells the operator on standard error, if a reply's tokens change the meter's key
/// and whether its record has followed.
void warn_of_new_key(const base::Json& reply);

/// Has `print` print a reply about a pasted text. With several tokens, each gets its digits and its finding.
void print_each_finding(const base::Json& reply, const std::function<void(const base::Json&)>& print);

/// Prints the answer to a dry run.
void print_plan(const base::Json& plan, const std::string& meter);

/// Names a token, as in "Credit:Electricity 10.2 kWh" or "Clear all credit (ClearCredit)". The API's
/// description is always part of it, since scripts look for that.
std::string describe_token(const base::Json& token);
std::string describe(const sts::Transfer& transfer);
/// Names so many transfer units of credit, which may be more than one token holds.
std::string credit_in_words(std::int64_t subclass, sts::Units units);

/// What the books say of an entry, to follow its description, as in " (grant; voided: ...)". Empty for a
/// plain sale.
std::string book_remarks(const base::Json& entry);

/// Tells the operator on standard error if a reply is that of an earlier call, or its sale was voided.
void warn_of_earlier(const base::Json& reply);

bool is_key_change(const base::Json& token);

/// Decodes the API's MeterTestToken.
sts::MeterTest meter_test_in(const base::Json& token);

}  // namespace cli
