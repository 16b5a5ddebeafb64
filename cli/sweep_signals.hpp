#pragma once

#include <atomic>

namespace ttserve {

/// From now on Ctrl-C and SIGTERM set the flag. If a slow case holds the program up for three more
/// seconds it exits regardless, which a sweep's saved work survives.
const std::atomic<bool>& stop_sweep_on_signals();

/// From now on Ctrl-C and SIGTERM remove the unfinished outputs, and end the program.
void abandon_on_signals();

/// The flag that the first Ctrl-C or SIGTERM sets. One that comes over a second later ends the
/// program at once.
const std::atomic<bool>& stop_on_first_signal();

}  // namespace ttserve
