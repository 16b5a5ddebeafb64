#pragma once

#include <vector>

#include "hw/simulator/lab_options.hpp"
#include "hw/tracking/tracking_record.hpp"
#include "sim/contact.hpp"

namespace ttserve {

/// A serve from its touch on, under laws that the model may lack. `path` gets the ball every few
/// milliseconds and after each bounce, until a little after the landing or until it meets the net.
TrueServe true_flight(const World& world, const UnmodelledLaws& laws, const Touch& touch,
                      std::vector<PathPoint>& path);

}  // namespace ttserve
