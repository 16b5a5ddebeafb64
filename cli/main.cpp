#include "cli/command.hpp"

int main(int argc, char** argv) { return static_cast<int>(ttserve::run_program(argc, argv)); }
