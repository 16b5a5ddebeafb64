#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "hw/steering.hpp"
#include "hw/tracking/aiming.hpp"
#include "hw/tracking/stream.hpp"
#include "hw/tracking/tracking_record.hpp"
#include "solvers/corrector.hpp"

namespace ttserve {

/// Follows each toss in a tracker's stream and offers the sequencer corrected commands; then finds
/// the bounces and, if it is to learn, aims the next serve anew. It has no socket and no clock:
/// times are the reply loop's. It allocates, so it has a thread of its own beside a real robot.
class Tracking {
 public:
  /// Both must outlive this, and the playlist has tracking options. Throws InputError if its serves
  /// cannot be corrected. In virtual time nothing is too slow, so there is no deadline.
  Tracking(const Playlist& playlist, Steering& steering, bool virtual_time);

  void hear(std::string_view datagram, const Endpoint& sender, const Arrival& arrival);

  /// Does what is due. An error ends the tracking, and the checked commands run on.
  void tick(double now_s);

  /// Once the replay is over.
  TrackingRecord take_record();

 private:
  /// From the beginning of a stroke until its ball has landed.
  struct Watched {
    int serve = 0;
    double zero_s = 0;  ///< When the commands' time is 0.
    double told_s = 0;  ///< When the launcher was told that the ball should leave.
    double look_s = 0;  ///< Of the next look.
    FlightPrior prior;
    std::vector<TimedPosition> positions;
  };

  /// Commands that the sequencer has yet to answer for.
  struct Offered {
    int serve = 0;
    std::shared_ptr<const Motion> commands;
    double deviation_m = 0;
    std::optional<std::size_t> correction;  ///< Its record. Without one, they are for a new stroke.
  };

  [[nodiscard]] const TrackingOptions& options() const { return *playlist_->options.tracking; }
  [[nodiscard]] TrackedServe& tracked() { return record_.serves[watched_->serve]; }
  [[nodiscard]] const Motion& running();

  void advance(double now_s);
  void take_answer();
  void prepare(int serve, AimedServe aimed);
  void begin(const Steering::Begun& stroke);
  void look(double commands_s);
  void finish();
  void measure(const BallEstimate& toss);
  void learn_and_aim(int serve);
  void note_stream();

  const Playlist* playlist_;
  Steering* steering_;
  CorrectionOptions correction_options_;
  TrackerStream stream_;
  CommandGate gate_;
  TrackingRecord record_;
  bool failed_ = false;

  std::shared_ptr<const PlanSetup> stated_;
  std::shared_ptr<const PlanSetup> model_;
  std::vector<PlayedServe> played_;
  std::size_t fitted_ = 0;  ///< How many of those the model rests on.

  int begun_ = -1;
  int prepared_ = -1;
  AimedServe aimed_;
  std::optional<Corrector> corrector_;
  std::optional<BallEstimator> estimator_;
  std::optional<Watched> watched_;
  std::optional<Offered> offered_;
};

}  // namespace ttserve
