#include "sim/ball/rules.hpp"

#include <gmock/gmock.h>

namespace ttserve {
namespace {

using ::testing::HasSubstr;

struct ServeOnTrial {
  Toss toss{.launch_height_m = 0.2, .fall_m = 0.06};
  Vec3 hit_point_m{0.4, -1.5, 0.3};
  double first_x_m = 0.3;
  double landing_x_m = -0.3;
  Fault fault = Fault::none;
  Game game = Game::doubles;
};

std::string verdict_on(const ServeOnTrial& serve) {
  const Rollout rollout{.fault = serve.fault,
                        .first_bounce = Contact{.before = {{serve.first_x_m, -0.7, 0.02}}},
                        .landing = Contact{.before = {{serve.landing_x_m, 0.7, 0.02}}}};
  return std::string(
      broken_rule({}, TossFlight({}, serve.toss, serve.hit_point_m), rollout, serve.game));
}

TEST(Rules, ATossOfExactly16cmAndTheCentreLineAreLegal) {
  EXPECT_EQ(verdict_on({}), "");
  EXPECT_EQ(verdict_on({.first_x_m = 0, .landing_x_m = 0}), "");
}

TEST(Rules, EachBreachIsNamed) {
  EXPECT_THAT(verdict_on({.toss = {0.2, 0.05}}), HasSubstr("16 cm"));
  EXPECT_THAT(verdict_on({.toss = {0.02, 0}}), HasSubstr("not falling"));
  EXPECT_THAT(verdict_on({.toss = {-0.1, 0.1}}), HasSubstr("starts below"));
  EXPECT_THAT(verdict_on({.hit_point_m = {0, -1.36, 0.3}}), HasSubstr("end line"));
  EXPECT_THAT(verdict_on({.toss = {0.02, 0.5}, .hit_point_m = {0, -1.5, -0.05}}),
              HasSubstr("below the playing surface when struck"));
  EXPECT_THAT(verdict_on({.fault = Fault::touches_net}), HasSubstr("net"));
}

TEST(Rules, TheWholeBallMustBeBehindTheEndLine) {
  EXPECT_THAT(verdict_on({.hit_point_m = {0, -1.37, 0.3}}), HasSubstr("end line"));
  EXPECT_THAT(verdict_on({.hit_point_m = {0, -1.389, 0.3}}), HasSubstr("end line"));
  EXPECT_EQ(verdict_on({.hit_point_m = {0, -1.39, 0.3}}), "");
  const World large{.ball = {.radius_m = 0.022}};
  const TossFlight toss(large.ball, ServeOnTrial{}.toss, {0, -1.39, 0.3});
  EXPECT_THAT(std::string(broken_rule(large, toss, {}, Game::singles)), HasSubstr("end line"));
}

TEST(Rules, OnlyDoublesCareForTheHalves) {
  EXPECT_THAT(verdict_on({.first_x_m = -0.01}), HasSubstr("server's right half"));
  EXPECT_THAT(verdict_on({.landing_x_m = 0.01}), HasSubstr("receiver's right half"));
  EXPECT_EQ(verdict_on({.first_x_m = -0.3, .landing_x_m = 0.3, .game = Game::singles}), "");
}

}  // namespace
}  // namespace ttserve
