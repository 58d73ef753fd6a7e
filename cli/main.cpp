#include <csignal>

#include "cli/subcommands.h"

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);  // a peer that has gone shows as a failed write
  return cli::run_program(argc, argv, [](cli::Command program) {
    cli::add_dev(program);
    cli::add_serve(program);
    cli::add_check(program);
    cli::add_migrate(program);
    cli::add_user(program);
    cli::add_issue(program);
    cli::add_batch(program);
    cli::add_verify(program);
    cli::add_status(program);
    cli::add_keys(program);
    cli::add_licence(program);
    cli::add_meters(program);
    cli::add_ledger(program);
    cli::add_report(program);
    cli::add_feed(program);
    cli::add_audit(program);
    cli::add_approvals(program);
    cli::add_reconcile(program);
    cli::add_bench(program);
    cli::add_module(program);
    cli::add_emulator(program);
    cli::add_kmc(program);
    cli::add_meter(program);
    cli::add_describe(program);
  });
}
