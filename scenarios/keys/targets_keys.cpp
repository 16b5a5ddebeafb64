#include <fmt/format.h>

#include <cmath>
#include <memory>

#include "scenarios/keys/scenario_keys.hpp"
#include "scenarios/target_file.hpp"
#include "task/goal.hpp"

namespace ttserve {
namespace {

constexpr Range target_m = within(max_target_m);
constexpr Range target_spin_rps = within(max_target_spin_rps);
constexpr Range case_count = between(1, max_cases);

/// The targets, made of one kind. Those of another kind are dropped.
template <class Kind>
Kind& of_kind(Targets& targets) {
  Kind* held = std::get_if<Kind>(&targets.source);
  return held != nullptr ? *held : targets.source.emplace<Kind>();
}

template <class Kind>
void kind_section(Keys& keys, const std::string& name, Targets& targets,
                  void (*declare)(Keys&, Kind&), const std::string& meaning) {
  const auto members = [&targets, declare](Keys& kind) { declare(kind, of_kind<Kind>(targets)); };
  const bool present = std::holds_alternative<Kind>(targets.source);
  keys.optional_section(
          name, members, present, [] {}, meaning)
      .rule = "section";
}

void grid_axis_key(Keys& keys, const std::string& name, GridAxis& axis,
                   const std::string& meaning) {
  const auto read = [&axis](const Entry& entry) {
    const std::vector<Entry> parts = entry.items(3, 3, "numbers [from, to, count]");
    axis = {parts[0].number(target_m), parts[1].number(target_m),
            parts[2].whole_number(case_count)};
  };
  keys.add({name, "[from, to, count]", meaning, read, [&axis] {
              return numbers_json({axis.from_m, axis.to_m, static_cast<double>(axis.count)});
            }});
}

Vec3 read_spin(const std::vector<Entry>& parts, std::size_t first) {
  Vec3 spin_rps;
  for (int axis = 0; axis < 3; ++axis) {
    spin_rps[axis] = parts[first + axis].number(target_spin_rps);
  }
  return spin_rps;
}

void grid_keys(Keys& keys, TargetGrid& grid) {
  grid_axis_key(keys, "x_m", grid.x, "Landing points across the table; varies slowest.");
  grid_axis_key(keys, "y_m", grid.y, "Landing points along the table.");
  const auto read = [&grid](const Entry& entry) {
    grid.spins_rps.clear();
    for (const Entry& spin : entry.items(1, max_listed_targets, "vectors [x, y, z]")) {
      grid.spins_rps.push_back(read_spin(spin.items(3, 3, "numbers [x, y, z]"), 0));
    }
  };
  const auto write = [&grid] {
    Json list = Json::list();
    for (const Vec3& spin : grid.spins_rps) {
      list.items.push_back(numbers_json({spin.x(), spin.y(), spin.z()}));
    }
    return list;
  };
  keys.add({"spin_rps", "list of [x, y, z]",
            "Spins in `serve.spin_frame`, with topspin negative about x; varies fastest.", read,
            write});
}

void random_keys(Keys& keys, RandomTargets& random) {
  keys.add("count", random.count, case_count, "How many targets are drawn.");
  keys.add("seed", random.seed, {}, "Seeds the draws; a case depends only on this and its index.");
  keys.add("max_spin_rps", random.max_spin_rps, between(0, max_target_spin_rps),
           "Spin is uniform in size up to this, and in direction.");
  keys.interval("x_m", random.x_m, target_m, "Landing range across the table.");
  keys.interval("y_m", random.y_m, target_m, "Landing range along the table.");
}

void goal_key(Keys& keys, const Goal& goal, double& bound) {
  const Range range = between(goal.range.lowest, goal.range.highest);
  const std::string name(goal.name);
  const std::string meaning = fmt::format("{}.", goal.help);
  if (goal.words.empty()) {
    keys.add({name, "number" + range.words() + ", or null", meaning,
              [&bound, range](const Entry& entry) {
                bound = entry.is_null() ? absent : entry.number(range);
              },
              [&bound] { return Json::number(bound); }});
    return;
  }
  std::vector<std::string> words(goal.words.begin(), goal.words.end());
  const std::size_t none = words.size();
  words.emplace_back("null");
  keys.one_of(
      name, words, std::isnan(bound) ? none : static_cast<std::size_t>(bound),
      [&bound, none](std::size_t word) {
        bound = word == none ? absent : static_cast<double>(word);
      },
      meaning);
}

void request_keys(Keys& keys, Request& request) {
  keys.add("name", request.name, "What tables, the report and `--case` call the serve.");
  keys.add("x_m", request.landing_m.x(), target_m,
           "Where the ball lands, right of the centre line.");
  double& y_m = request.landing_m.y();
  keys.add({"y_m", "number" + target_m.words() + ", or null",
            "Where it lands past the net. With a `length` it may be left free.",
            [&y_m](const Entry& entry) { y_m = entry.is_null() ? absent : entry.number(target_m); },
            [&y_m] { return Json::number(y_m); }});
  keys.add("spin_x_rps", request.spin_rps.x(), target_spin_rps, "Backspin; topspin is negative.");
  keys.add("spin_y_rps", request.spin_rps.y(), target_spin_rps, "Corkscrew spin.");
  keys.add("spin_z_rps", request.spin_rps.z(), target_spin_rps,
           "Sidespin; positive curves to the left.");
  for (std::size_t goal = 0; goal < all_goals().size(); ++goal) {
    goal_key(keys, *all_goals()[goal], request.goals[goal]);
  }
}

Request read_listed_request(const Entry& row) {
  if (!row.is(Json::Kind::object)) {
    const std::vector<Entry> parts = row.items(5, 5, "numbers: x, y and the spin's x, y, z");
    return {{parts[0].number(target_m), parts[1].number(target_m)}, read_spin(parts, 2)};
  }
  Request request{Vec2::Constant(absent)};
  Keys([&](Keys& keys) { request_keys(keys, request); }).read(row);
  if (std::isnan(request.landing_m.x())) {
    row.fail("needs the key x_m");
  }
  check_request(request, fmt::format("{}: {}", row.place(), row.path));
  return request;
}

Json listed_request_json(Request request) {
  const Vec3& spin = request.spin_rps;
  if (request.goals.empty() && request.name.empty()) {
    return numbers_json(
        {request.landing_m.x(), request.landing_m.y(), spin.x(), spin.y(), spin.z()});
  }
  Json object = Keys([&](Keys& keys) { request_keys(keys, request); }).write();
  std::erase_if(object.items, [](const Json& item) { return item.text.empty(); });
  return object;
}

void list_key(Keys& keys, Targets& targets) {
  const auto read = [&targets](const Entry& entry) {
    if (entry.is_null()) {
      return;
    }
    targets = {};
    for (const Entry& row : entry.items(1, max_listed_targets, "targets")) {
      targets.add(read_listed_request(row));
    }
  };
  const auto write = [&targets]() -> std::optional<Json> {
    if (!std::holds_alternative<std::vector<Target>>(targets.source)) {
      return std::nullopt;
    }
    Json rows = Json::list();
    for (std::size_t index = 0; index < targets.size(); ++index) {
      rows.items.push_back(listed_request_json(targets.request(index)));
    }
    return rows;
  };
  const auto describe = [example = std::make_shared<Request>(Request{Vec2::Constant(absent)})](
                            Keys& row) { request_keys(row, *example); };
  keys.add({"list", "list of up to " + std::to_string(max_listed_targets) + " rows",
            "Each row is five numbers (x, y and the spin's x, y, z), or an object with these keys.",
            read, write, describe});
}

void large_file_keys(Keys& keys, TargetFile& file) {
  keys.add("path", file.path, "Where the file is now.").read = [&file](const Entry& entry) {
    file.path = entry.file_path();
  };
  keys.add("count", file.count, case_count, "How many targets it holds.");
  keys.add("checksum", file.checksum, "Detects a change of its numbers.");
}

}  // namespace

void targets_keys(Keys& keys, Targets& targets) {
  kind_section(keys, "grid", targets, grid_keys, "Every point with every spin; the default.");
  kind_section(keys, "random", targets, random_keys, "Targets drawn uniformly from a rectangle.");
  keys.add({"file", "path of a table",
            "Its columns have the names of the keys of `list[]`. Only `x_m` and `y_m` must be "
            "there; an empty cell sets no goal.",
            [&targets](const Entry& entry) {
              if (!entry.is_null()) {
                targets.source = TargetFile{entry.file_path()};
              }
            }});
  list_key(keys, targets);
  kind_section(keys, "large_file", targets, large_file_keys,
               "How a resolved scenario records a `file` that is too long for `list`.");
}

}  // namespace ttserve
