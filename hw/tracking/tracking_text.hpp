#pragma once

#include <string>
#include <vector>

#include "hw/playlist.hpp"
#include "hw/recording.hpp"

// What a replay says of its tracker and its simulated lab. Without them, each text is empty.

namespace ttserve {

/// What will keep the tracker from being of use.
std::vector<std::string> tracking_warnings(const Playlist& playlist);

/// Before the arm moves.
std::string tracking_announcement(const Playlist& playlist);

std::string tracked_serve_in_words(const Playlist& playlist, const Recording& recording,
                                   std::size_t serve);

/// The misses, and the launcher as the tracker saw it.
std::string tracking_summary(const Playlist& playlist, const Recording& recording);

}  // namespace ttserve
