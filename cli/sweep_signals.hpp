#pragma once

#include <atomic>
#include <string>

namespace ttserve {

/// From now on Ctrl-C and SIGTERM set the flag. If a slow case holds the program up for three more
/// seconds it exits regardless, which a sweep's saved work survives.
const std::atomic<bool>& stop_sweep_on_signals();

/// From now on Ctrl-C and SIGTERM remove an unfinished file, and end the program.
void abandon_on_signals(const std::string& unfinished_path);

}  // namespace ttserve
