#pragma once

// The temporary files of this process, for a signal's handler to remove.

namespace ttserve {

/// The text must stay where it is until it is forgotten.
void note_unfinished_file(const char* path);
void forget_unfinished_file(const char* path);

/// Safe to call in a signal's handler.
void remove_unfinished_files();

}  // namespace ttserve
