#pragma once

#include "cli/command.h"

// Each of these is defined in the file that bears the subcommand's name.

namespace cli {

void add_dev(Command program);
void add_serve(Command program);
void add_check(Command program);
void add_migrate(Command program);
void add_user(Command program);
void add_issue(Command program);
void add_batch(Command program);
void add_verify(Command program);
void add_status(Command program);
void add_keys(Command program);
void add_licence(Command program);
void add_meters(Command program);
void add_ledger(Command program);
void add_report(Command program);
void add_feed(Command program);
void add_audit(Command program);
void add_approvals(Command program);
void add_reconcile(Command program);
void add_bench(Command program);
void add_emulator(Command program);
void add_kmc(Command program);
void add_meter(Command program);
void add_module(Command program);
void add_describe(Command program);

}  // namespace cli
