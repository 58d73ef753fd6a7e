#include <csignal>

#include "cli/subcommands.h"

int main(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);  // a peer that has gone shows as a failed write
  return cli::run_program(argc, argv, [](cli::Command program) {
    cli::add_module(program);
    cli::add_emulator(program);
    cli::add_kmc(program);
    cli::add_meter(program);
  });
}
