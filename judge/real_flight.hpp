#pragma once

#include "judge/referee.hpp"
#include "task/posed_serve.hpp"

// What the referee reads from a ball's real flight.

namespace ttserve {

/// The peak between the bounces and the bounce after the landing, as far as the ball got.
void measure_peak_and_next_bounce(const World& world, Ruling& ruling);

/// Adds each constraint that the flight breaks by more than its tolerance; with `margins`, each
/// margin that it has used up too. `serve` is posed with the ball that the racket met.
void check_constraints(const serve::PosedServe& serve, bool margins, Ruling& ruling);

}  // namespace ttserve
