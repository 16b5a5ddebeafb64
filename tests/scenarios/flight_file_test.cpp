#include <fmt/format.h>
#include <gmock/gmock.h>

#include "scenarios/measurements/measurements.hpp"
#include "tests/scenarios/refusal.hpp"
#include "tests/support/scratch_folder.hpp"

namespace ttserve {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

const std::string tracker_export =
    "Objects\r\n100\r\n,,Global Angle Ball:Ball,,,,,,\r\nFrame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ\r\n"
    ",,,,,,mm,mm,mm\r\n7,0,0,0,0,1,100,-1500,250\r\n8,0,,,,,,,\r\n9,0,0,0,0,1,125,-1250,"
    "500\r\n\r\n";

const std::string nexus_export =
    "Devices\n1000\n,,Plate - CoP,,\nFrame,Sub Frame,Cx,Cy,Cz\n,,mm,mm,mm\n1,0,1,2,3\n1,1,1,2,3\n\n"
    "Trajectories\n100\n,,Lab:Bat,,,Lab:Ball,,,,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z,X',Y',Z'\n"
    ",,mm,mm,mm,mm,mm,mm,mm/s,mm/s,mm/s\n1,0,9,9,9,100,-1500,250,1,1,1\n2,0,9,9,9\n"
    "3,0,9,9,9,125,-1250,500,1,1,1\n\n"
    "Model Outputs\n100\n,,Lab:Wrist,,\nFrame,Sub Frame,X,Y,Z\n,,deg,deg,deg\n1,0,4,5,6\n";

const std::string motive_export =
    "Format Version,1.23,Take Name,serve,Take Notes,\"two\nlines\",Export Frame Rate,100.000000,"
    "Rotation Type,XYZ,Length Units,Centimeters,Coordinate Space,Global\n\n"
    ",Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Marker,Marker,Marker\n"
    ",Name,Bat,Bat,Bat,Bat,Bat,Bat,Unlabeled 1042,Unlabeled 1042,Unlabeled 1042\n"
    ",ID,1,1,1,1,1,1,2,2,2\n"
    ",,Rotation,Rotation,Rotation,Position,Position,Position,Position,Position,Position\n"
    "Frame,Time (Seconds),X,Y,Z,X,Y,Z,X,Y,Z\n"
    "0,0.00,1,2,3,9,9,9,10,-150,25\n1,0.01,1,2,3,9,9,9,,,\n2,0.02,1,2,3,9,9,9,12.5,-125,50\n";

std::string rostopic_export(const std::string& first_stamp, const std::string& last_stamp) {
  return "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.position.x,"
         "field.pose.position.y,field.pose.position.z,field.pose.orientation.x,"
         "field.pose.orientation.y,field.pose.orientation.z,field.pose.orientation.w\n"
         "1700000000004000000,1," +
         first_stamp +
         ",world,0.1,-1.5,0.25,0,0,0,1\n"
         "1700000000034000000,2," +
         last_stamp + ",world,0.125,-1.25,0.5,0,0,0,1\n";
}
const std::string stamped_export = rostopic_export("1700000000000000000", "1700000000020000000");

const std::string qualisys_settings =
    "NO_OF_FRAMES\t3\nNO_OF_MARKERS\t2\nFREQUENCY\t100\nTIME_STAMP\t2026-01-01, 10:00:00\t1.0\n"
    "DATA_INCLUDED\t3D\nEVENT\ttoss\t2\t0.01\nMARKER_NAMES\tbat\tthe ball\n";

const std::string vicon_without_rate =
    "Frame,Sub Frame,\"ball\",,\n,,\"TX\",\"TY\",\"TZ\"\nFrames,Frames,\"mm\",\"mm\",\"mm\"\n"
    "1,0,\"100\",\"-1500\",\"250\"\n5,0,\"125\",\"-1250\",\"500\"\n";

/// A ball that flies along y at 4 m/s, and is in a new column after each loss. A reflection is in
/// the fourth throughout: `drift_m_s` is how fast that moves. The fifth has one glint.
std::string lost_ball_export(const std::array<std::string, 5>& names, double drift_m_s = 0) {
  std::string text = "Trajectories\n100\n,";
  for (const std::string& name : names) {
    text += "," + name + ",,";
  }
  text += "\nFrame,Sub Frame,X,Y,Z,X,Y,Z,X,Y,Z,X,Y,Z,X,Y,Z\n,,m,m,m,m,m,m,m,m,m,m,m,m,m,m,m\n";
  for (int frame = 0; frame < 36; ++frame) {
    text += fmt::format("{},0", frame);
    for (const int column : {1, 0, 2}) {
      text += frame / 12 == column && frame % 12 < 10 ? fmt::format(",0.1,{},0.3", 0.04 * frame)
                                                      : ",,,";
    }
    text += fmt::format(",1,{},1{}\n", drift_m_s * frame / 100, frame == 11 ? ",-1,2,1" : "");
  }
  return text;
}

class FlightFile : public testing::Test {
 protected:
  std::vector<TrackedFlight> read(const std::string& text, const TrackerOptions& options = {}) {
    folder_.write("take.csv", text);
    return read_flights(folder_ / "take.csv", options, warnings);
  }

  std::vector<std::string> warnings;

 private:
  ScratchFolder folder_;
};

double duration_s(const TrackedFlight& flight) {
  return flight.times_s.back() - flight.times_s.front();
}

TEST_F(FlightFile, EveryExportGivesTheSameTwoPoints) {
  const std::vector<std::pair<std::string, TrackerOptions>> ways{
      {tracker_export, {}},
      {nexus_export, {.marker = "ball"}},
      {"Trajectories;;;;\n100,0;;;;\n;;Ball;;\nFrame;Sub "
       "Frame;X;Y;Z\n;;m;m;m\n1;0;0,1;-1,5;0,25\n3;0;0,125;-1,25;0,5\n",
       {}},
      {motive_export, {.marker = "1042"}},
      {stamped_export, {}},
      {vicon_without_rate, {.rate_hz = 200}},
      {"frame,x,y,z\n1,0.1,-1.5,0.25\n5,0.125,-1.25,0.5\n", {.rate_hz = 200}},
      {qualisys_settings + "9\t9\t9\t100\t-1500\t250\n9\t9\t9\t0.000\t0.000\t0.000\n"
                           "NULL\tNULL\tNULL\t125\t-1250\t500\n",
       {.marker = "ball"}},
      {qualisys_settings + "7\t0.06\t9\t9\t9\t100\t-1500\t250\n9\t0.08\t9\t9\t9\t125\t-1250\t500\n",
       {.marker = "ball"}},
      {qualisys_settings +
           "Frame\tTime\tbat X\tbat Y\tbat Z\tthe ball X\tthe ball Y\tthe ball Z\t\n"
           "7\t0.06\t9\t9\t9\t100\t-1500\t250\n9\t0.08\t9\t9\t9\t125\t-1250\t500\n",
       {.marker = "ball"}},
      {"1700000000,990000000,world,0.1,-1.5,0.25\n1700000001,10000000,world,0.125,-1.25,0.5\n", {}},
      {"WARNING: topic [/ball] does not appear to be published yet\n"
       "5,0,,0.1,-1.5,0.25,0,0,0,1\nA message was lost!!!\n5,20000000,,0.125,-1.25,0.5,0,0,0,1\n",
       {}},
      {"5,0,world,ball,0.1,-1.5,0.25,0,0,0,1\n"
       "5,0,world,bat,9,9,9,0,0,0,1,5,20000000,world,ball,0.125,-1.25,0.5,0,0,0,1\n",
       {.marker = "ball"}},
      {"%time,field.x,field.y,field.z\n0,100,-1500,250\n20000000,125,-1250,500\n", {.unit = "mm"}},
      {"Time (ms),X (mm),Y (mm),Z (mm)\n0,100,-1500,250\n10,0,0,0\n20,125,-1250,500\n", {}},
      {"t,x,y,z\nms,cm,cm,cm\n0,10,-150,25\n20,12.5,-125,50\n", {}},
      {"timestamp,x,y,z\n1700000000000000000,0.1,-1.5,0.25\n1700000000020000000,0.125,-1.25,0.5\n",
       {}},
      {"time,seen_ms,ball_x,ball_y,ball_z\n0,0,0.1,-1.5,0.25\n1,20,0.125,-1.25,0.5\n",
       {.marker = "ball", .time_column = "seen_ms"}}};
  for (const auto& [text, options] : ways) {
    SCOPED_TRACE(text);
    const std::vector<TrackedFlight> flights = read(text, options);
    ASSERT_EQ(flights.size(), 1);
    EXPECT_THAT(flights[0].positions_m,
                ElementsAre(Vec3(0.1, -1.5, 0.25), Vec3(0.125, -1.25, 0.5)));
    EXPECT_NEAR(duration_s(flights[0]), 0.02, 1e-6);
    EXPECT_EQ(flights[0].up, Vec3::Unit(text == motive_export ? 1 : 2));
  }
}

TEST_F(FlightFile, SeveralMarkersAreNamed) {
  EXPECT_THAT(refusal([&] { read(nexus_export); }),
              testing::EndsWith("--marker among Lab:Bat, Lab:Ball"));
  EXPECT_THAT(refusal([&] { read(motive_export); }),
              testing::EndsWith("among Bat, Unlabeled 1042"));
  EXPECT_THAT(refusal([&] { read(nexus_export, {.marker = "Ba"}); }),
              HasSubstr("does not name one"));
}

TEST_F(FlightFile, TheStampIsPreferredToTheArrivalUnlessItIsUnset) {
  read(stamped_export);
  EXPECT_THAT(warnings,
              ElementsAre(HasSubstr("--time-column chooses among %time, field.header.stamp")));
  EXPECT_NEAR(duration_s(read(stamped_export, {.time_column = "%time"})[0]), 0.03, 1e-6);
  EXPECT_NEAR(duration_s(read(rostopic_export("0", "0"))[0]), 0.03, 1e-6);
}

TEST_F(FlightFile, BodiesThatShareTheColumnsOfTfAreToldApart) {
  const std::string tf =
      "%time,field.transforms0.header.stamp,field.transforms0.child_frame_id,"
      "field.transforms0.transform.translation.x,field.transforms0.transform.translation.y,"
      "field.transforms0.transform.translation.z\n"
      "1000000000,1000000000,ball,0.1,-1.5,0.25\n"
      "1001000000,1000000000,racket,0.7,-1.7,0.3\n"
      "1020000000,1020000000,racket,0.7,-1.7,0.3\n"
      "1021000000,1020000000,ball,0.125,-1.25,0.5\n";
  EXPECT_THAT(refusal([&] { read(tf); }), HasSubstr("--marker among ball, racket"));
  EXPECT_THAT(read(tf, {.marker = "ball"})[0].positions_m,
              testing::ElementsAre(Vec3(0.1, -1.5, 0.25), Vec3(0.125, -1.25, 0.5)));
}

TEST_F(FlightFile, ABodyOfTfIsFoundInAnySlotEvenBeyondTheHeader) {
  const std::string alone =
      "%time,field.transforms0.header.stamp,field.transforms0.child_frame_id,"
      "field.transforms0.transform.translation.x,field.transforms0.transform.translation.y,"
      "field.transforms0.transform.translation.z\n"
      "1000000000,1000000000,ball,0.1,-1.5,0.25\n";
  for (const char* name : {"ball", "", "field.transforms0"}) {
    EXPECT_EQ(read(alone, {.marker = name})[0].positions_m.size(), 1);
  }
  const TrackedFlight flight =
      read(alone +
               "1030000000,1000000000,racket,0.7,-1.7,0.3,1020000000,ball,0.125,-1.25,0.5\n"
               "1050000000,1040000000,ball,0.15,-1,0.6\n",
           {.marker = "ball"})[0];
  EXPECT_THAT(flight.positions_m,
              ElementsAre(Vec3(0.1, -1.5, 0.25), Vec3(0.125, -1.25, 0.5), Vec3(0.15, -1, 0.6)));
  EXPECT_NEAR(flight.times_s[1], 1.02, 1e-9);
}

TEST_F(FlightFile, ABallIsFollowedFromColumnToColumn) {
  const std::array<std::string, 5> unlabelled{"Unlabeled 1", "Unlabeled 2", "Unlabeled 3",
                                              "Unlabeled 4", "Unlabeled 5"};
  const std::vector<std::pair<std::string, std::string>> ways{
      {lost_ball_export(unlabelled), ""},
      {lost_ball_export(unlabelled, 1), "Unlabeled 3"},
      {lost_ball_export({"*1", "*2", "*3", "bat", "*5"}, 1), "unlabeled"},
      {lost_ball_export({"*1", "ball", "*3", "*4", "*5"}, 1), "ball"},
      {lost_ball_export({"ball", "ball", "ball", "bat", "net"}), "ball"}};
  for (const auto& [text, marker] : ways) {
    const std::vector<TrackedFlight> flights = read(text, {.marker = marker});
    ASSERT_EQ(flights.size(), 1) << marker;
    ASSERT_EQ(flights[0].times_s.size(), 30) << marker;
    for (std::size_t point = 0; point < 30; ++point) {
      EXPECT_NEAR(flights[0].positions_m[point].y(), 4 * flights[0].times_s[point], 1e-9);
    }
  }
  EXPECT_THAT(warnings[0],
              HasSubstr("through Unlabeled 2, Unlabeled 1, Unlabeled 3; 37 unlabelled"));
  EXPECT_THAT(refusal([&] { read(lost_ball_export(unlabelled, 1)); }),
              HasSubstr("two unlabelled markers move at once"));
}

TEST_F(FlightFile, TimesAreNeverGuessed) {
  EXPECT_THAT(refusal([&] { read(vicon_without_rate); }), HasSubstr("give that with --rate"));
  EXPECT_THAT(refusal([&] { read(tracker_export, {.rate_hz = 200}); }), HasSubstr("its own times"));
  EXPECT_THAT(refusal([&] { read("0,0,world,1,2,3\n0,0,world,1,2,4\n"); }), HasSubstr("no times"));
  EXPECT_THAT(refusal([&] { read(qualisys_settings + "1\t2\t3\t4\t5\t6\t7\n"); }),
              HasSubstr("Write column header"));
}

TEST_F(FlightFile, ALongGapInATakeEndsAFlight) {
  const std::vector<TrackedFlight> flights = read(tracker_export + "900,0,0,0,0,1,1,2,3\r\n");
  ASSERT_EQ(flights.size(), 2);
  EXPECT_THAT(flights[1].name, HasSubstr("line 10"));
}

TEST_F(FlightFile, WhatIsWrongInAnExportNamesItsLine) {
  EXPECT_THAT(refusal([&] { read(tracker_export + "10,0,0,0,0,1,1,lost,3\r\n"); }),
              HasSubstr("line 10: y_m must be"));
  EXPECT_THAT(refusal([&] { read("%time,field.data\n1,2\n"); }),
              HasSubstr("line 1: this export holds no positions, which are x, y and z in a unit of "
                        "length; it has %time, field.data"));
  EXPECT_THAT(refusal([&] { read("Format Version,1.23\n\n0,0,1,2,3\n"); }),
              HasSubstr("lacks its rows"));
  EXPECT_THAT(refusal([&] { read("t,x,y,z\n0,100,-1500,250\n"); }), HasSubstr("--unit"));
}

}  // namespace
}  // namespace ttserve
