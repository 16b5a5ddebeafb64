#include "cli/controller_arguments.hpp"

namespace ttserve {

void ControllerArguments::declare(Arguments& arguments, const std::string& usual_cycle) {
  arguments
      .add("--listen", listen, "This computer on the RSI network (127.0.0.1, the dialect's port)")
      .shown_as("ADDRESS:PORT");
  arguments
      .add("--dialect", dialect,
           "The KUKA SDK's, or ROS-Industrial's (ros on port 49152, else kuka)")
      .one_of({"kuka", "ros"})
      .shown_as("kuka|ros");
  arguments.add("--cycle-ms", cycle_ms, "The controller's cycle (" + usual_cycle + ")")
      .one_of({"4", "12"})
      .shown_as("4|12");
  arguments.flag("--launcher", launcher, "A digital output fires the ball launcher");
}

ControllerSettings ControllerArguments::settings() const {
  const Dialect named = dialect == "ros" ? Dialect::ros : Dialect::kuka;
  const Endpoint computer = parse_endpoint(listen, usual_port(named));
  const bool ros_by_port = dialect.empty() && computer.port == usual_port(Dialect::ros);
  return {ros_by_port ? Dialect::ros : named, computer, cycle_ms.value_or(4), launcher};
}

}  // namespace ttserve
