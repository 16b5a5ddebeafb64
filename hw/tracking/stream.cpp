#include "hw/tracking/stream.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "scenarios/text/json.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

constexpr double largest_burst = 200;
/// After such a silence, a bridge that was restarted may come from another port.
constexpr double forgotten_after_s = 1;
/// No camera is this fast.
constexpr double least_latency_s = 0.0005;

struct TrackerMessage {
  std::optional<double> unix_s;
  std::optional<Vec3> position_m;  ///< Empty where the tracker sees no ball.
};

double number_in(const Json& json) {
  double value = absent;
  if (json.is(Json::Kind::number)) {
    std::from_chars(json.text.data(), json.text.data() + json.text.size(), value);
  }
  return value;
}

std::optional<TrackerMessage> parse_tracker_message(std::string_view datagram) {
  Json json;
  try {
    // A sender in C may count the end of its string.
    json = parse_json(std::string(datagram.substr(0, datagram.find('\0'))), "the tracker");
  } catch (const InputError&) {
    return std::nullopt;
  }
  const Json* position = json.is(Json::Kind::object) ? json.find("position_m") : nullptr;
  if (position == nullptr) {
    return std::nullopt;
  }
  TrackerMessage message;
  if (position->is(Json::Kind::null)) {
    return message;
  }
  if (!position->is(Json::Kind::list) || position->items.size() != 3) {
    return std::nullopt;
  }
  message.position_m = Vec3(number_in(position->items[0]), number_in(position->items[1]),
                            number_in(position->items[2]));
  if (const Json* time = json.find("time_s"); time != nullptr && !time->is(Json::Kind::null)) {
    message.unix_s = number_in(*time);
  }
  const bool numbers = message.position_m->allFinite() && std::isfinite(message.unix_s.value_or(0));
  return numbers ? std::optional(message) : std::nullopt;
}

}  // namespace

bool TrackerStream::admits(const Endpoint& sender, double now_s) const {
  if (peer_) {
    return sender == *peer_ ||
           (sender.address == peer_->address && now_s - heard_s_ > forgotten_after_s);
  }
  return options_.sender ? sender.address == *options_.sender : sender.is_loopback();
}

std::optional<TimedPosition> TrackerStream::read(std::string_view datagram, const Endpoint& sender,
                                                 const Arrival& arrival) {
  if (!admits(sender, arrival.time_s)) {
    ++counts_.from_strangers;
    return std::nullopt;
  }
  ++counts_.datagrams;
  const double drained = most_datagrams_per_s * std::max(arrival.time_s - counted_s_, 0.0);
  backlog_ = std::clamp(backlog_ - drained, 0.0, largest_burst) + 1;
  counted_s_ = arrival.time_s;
  counts_.flooded = counts_.flooded || backlog_ > largest_burst;
  if (counts_.flooded) {
    heard_s_ = arrival.time_s;
    return std::nullopt;
  }
  const std::optional<TrackerMessage> message = parse_tracker_message(datagram);
  if (!message) {
    ++counts_.malformed;
    return std::nullopt;
  }
  peer_ = sender;
  heard_s_ = arrival.time_s;
  if (!message->position_m) {
    return std::nullopt;
  }
  const double age_s = message->unix_s ? arrival.unix_s - *message->unix_s : options_.latency_s;
  if (!credible_age_s.contains(age_s)) {
    ++counts_.mistimed;
    counts_.mistimed_age_s = age_s;
    return std::nullopt;
  }
  ++counts_.positions;
  counts_.unstamped += message->unix_s ? 0 : 1;
  counts_.stamped_on_arrival += message->unix_s && age_s < least_latency_s ? 1 : 0;
  return TimedPosition{arrival.time_s - age_s, *message->position_m};
}

}  // namespace ttserve
