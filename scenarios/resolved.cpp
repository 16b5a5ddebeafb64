#include "scenarios/resolved.hpp"

#include <algorithm>

namespace ttserve {
namespace {

/// Whether a value is read over what came before it. A robot's model is replaced as a whole.
bool merges(const Json& json) { return json.is(Json::Kind::object) && json.key != "model"; }

}  // namespace

void merge_over(Json& base, const Json& patch) {
  for (const Json& item : patch.items) {
    Json* old = base.find(item.key);
    if (old == nullptr) {
      base.items.push_back(item);
    } else if (merges(*old) && merges(item)) {
      merge_over(*old, item);
    } else {
      *old = item;
    }
  }
}

Json take_common(const std::vector<Json*>& objects) {
  Json common = Json::object();
  for (const Json& first : Json(*objects.front()).items) {
    std::vector<Json*> values;
    values.reserve(objects.size());
    for (Json* object : objects) {
      values.push_back(object->find(first.key));
    }
    const auto every = [&](const auto& test) {
      return std::all_of(values.begin(), values.end(),
                         [&](const Json* value) { return value != nullptr && test(*value); });
    };
    if (every([&](const Json& value) { return value.same_as(first); })) {
      common.items.push_back(first);
      for (Json* object : objects) {
        std::erase_if(object->items, [&](const Json& item) { return item.key == first.key; });
      }
    } else if (every(merges)) {
      common.add(first.key, take_common(values));
    }
  }
  return common;
}

}  // namespace ttserve
