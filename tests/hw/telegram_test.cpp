#include "hw/rsi/telegram.hpp"

#include <gtest/gtest.h>

#include <pugixml.hpp>

#include "sim/random.hpp"
#include "tests/hw/playlists.hpp"

namespace ttserve {
namespace {

const std::string sample_pose = R"(A1="1.5" A2="-90.0" A3="90" A4="0.0001" A5="-1e-05" A6="350.0")";
const std::string sample_telegram =
    R"(<Rob Type="KUKA"><RIst X="1.0" Y="2.0" Z="3.0" A="0.0" B="0.0" C="0.0"/><AIPos )" +
    sample_pose + R"(/><Delay D="7"/><IPOC>18446744073709551615</IPOC></Rob>)";

std::string with_replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

TEST(Telegram, IsReadHoweverAControllerSpellsIt) {
  std::string many_elements;
  for (int index = 0; index < 40; ++index) {
    many_elements += "<GearTorque " + sample_pose + "/><Tech><IPOC>5</IPOC></Tech>";
  }
  for (const std::string& text :
       {sample_telegram, with_replaced(sample_telegram, "Type", "TYPE"),
        with_replaced(sample_telegram, "\"", "'"), with_replaced(sample_telegram, "/>", " />"),
        with_replaced(sample_telegram, "><", ">\r\n  <"),
        with_replaced(sample_telegram, "=", " = "),
        with_replaced(sample_telegram, "<IPOC>", "<!-- <IPOC>1</IPOC> --><IPOC> "),
        with_replaced(sample_telegram, "\"350.0\"/>", "\"+350.0\"></AIPos>"),
        with_replaced(sample_telegram, "KUKA", "a>b"),
        with_replaced(sample_telegram, "<Delay", many_elements + "<Delay"),
        "<?xml version='1.0'?>\n" + sample_telegram, sample_telegram + '\0'}) {
    const auto telegram = parse_telegram(text);
    ASSERT_TRUE(telegram && telegram->measured_rad) << text;
    EXPECT_EQ(telegram->ipoc, UINT64_MAX);
    EXPECT_EQ(telegram->late_packets, 7U);
    EXPECT_TRUE(telegram->measured_rad->isApprox(pose_deg(1.5, -90, 90, 1e-4, -1e-5, 350), 1e-15));
    EXPECT_FALSE(telegram->uncorrected_rad);
  }
}

TEST(Telegram, IsRefusedUnlessEveryPartThatMattersIsSound) {
  const std::vector<std::pair<std::string, std::string>> damages{
      {"1.5", "1,5"},
      {"1.5", "nan"},
      {"1.5", "inf"},
      {"1.5", "1e99"},
      {"1.5", ""},
      {"1.5", "+-1.5"},
      {"A3=", "A7="},
      {"A3=", "A1=\"2\" A3="},
      {"615<", "616<"},
      {">184", ">-184"},
      {"D=\"7", "D=\"x"},
      {"Rob", "Sen"},
      {"IPOC", "Ipoc"},
      {"</IPOC>", "</Delay>"},
      {"<Delay", "<IPOC>1</IPOC><Delay"},
      {"</Rob>", "</Rob><Rob>"},
      {"<RIst", "<AIPos " + sample_pose + "/><RIst"}};
  for (const auto& damage : damages) {
    EXPECT_FALSE(parse_telegram(with_replaced(sample_telegram, damage.first, damage.second)))
        << damage.second;
  }
  for (std::size_t size = 0; size < sample_telegram.size(); ++size) {
    EXPECT_FALSE(parse_telegram(sample_telegram.substr(0, size))) << size;
  }
}

std::vector<char> mutated_telegram(Random& random) {
  static constexpr std::string_view alphabet{"<>/=\"' !?-+.e019AIPOC\n\0\xff", 24};
  std::string text = sample_telegram;
  for (auto edits = 1 + random.bits() % 4; edits > 0 && !text.empty(); --edits) {
    const std::size_t at = random.bits() % text.size();
    const std::size_t length = random.bits() % 12;
    switch (random.bits() % 4) {
      case 0:
        text[at] = alphabet[random.bits() % alphabet.size()];
        break;
      case 1:
        text[at] = static_cast<char>(random.bits());
        break;
      case 2:
        text.erase(at, length);
        break;
      default:
        text.insert(at, text.substr(random.bits() % text.size(), length));
    }
  }
  // With no terminator behind it, so that a sanitizer sees any read past the end.
  return {text.begin(), text.end()};
}

TEST(Telegram, SurvivesASeededFuzzAndAgreesWithAnXmlLibrary) {
  Random random(4);
  int compared = 0;
  for (int trial = 0; trial < 50'000; ++trial) {
    const std::vector<char> bytes = mutated_telegram(random);
    const auto telegram = parse_telegram({bytes.data(), bytes.size()});
    pugi::xml_document document;
    if (!telegram || !document.load_buffer(bytes.data(), bytes.size())) {
      continue;
    }
    ++compared;
    SCOPED_TRACE(std::string(bytes.begin(), bytes.end()));
    const pugi::xml_node root = document.child("Rob");
    ASSERT_EQ(telegram->ipoc, root.child("IPOC").text().as_ullong());
    ASSERT_EQ(telegram->measured_rad.has_value(), !root.child("AIPos").empty());
    for (int axis = 0; telegram->measured_rad && axis < rsi_axes; ++axis) {
      const std::string name = "A" + std::to_string(axis + 1);
      ASSERT_EQ((*telegram->measured_rad)[axis],
                root.child("AIPos").attribute(name.c_str()).as_double() * rad_per_deg);
    }
  }
  EXPECT_GT(compared, 1000);
}

TEST(Reply, IsWrittenInEitherDialect) {
  ReplyBuffer buffer{};
  Reply reply{UINT64_MAX, pose_deg(30, -1e-9, -0.5, 1e-6, -700, 0), true};
  const std::string corrections =
      R"(<AK A1="30.000000" A2="0.000000" A3="-0.500000" A4="0.000001" A5="-700.000000" A6="0.000000"/>)";
  const std::string end = "<IPOC>18446744073709551615</IPOC></Sen>";
  EXPECT_EQ(write_reply(reply, Dialect::kuka, buffer),
            R"(<Sen Type="KROSHU"><Stop>1</Stop>)" + corrections + end);
  reply.launcher = true;
  EXPECT_EQ(write_reply(reply, Dialect::ros, buffer),
            R"(<Sen Type="ImFree">)" + corrections + "<Launch>1</Launch>" + end);
}

}  // namespace
}  // namespace ttserve
