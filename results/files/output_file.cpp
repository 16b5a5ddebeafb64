#include "results/files/output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

#include "results/files/descriptor.hpp"
#include "results/files/unfinished_files.hpp"
#include "sim/input_error.hpp"

namespace ttserve {
namespace {

std::string folder_of(const std::filesystem::path& path) {
  return path.has_parent_path() ? path.parent_path().string() : ".";
}

}  // namespace

std::string output_destination(const std::string& path) {
  constexpr int max_links = 40;
  std::filesystem::path destination = path;
  std::error_code error;
  for (int link = 0; link < max_links && is_symlink(destination, error); ++link) {
    destination = destination.parent_path() / read_symlink(destination);
  }
  return destination;
}

void check_output_path(const std::string& path, Existing existing) {
  if (path.empty()) {
    throw InputError("the output's name is empty");
  }
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  if (error && error != std::errc::no_such_file_or_directory) {
    throw InputError(fmt::format("cannot write {}: {}", path, error.message()));
  }
  if (exists(status) && !is_regular_file(status)) {
    throw InputError(fmt::format("cannot write {}: it is {}", path,
                                 is_directory(status) ? "a folder" : "not a regular file"));
  }
  if (exists(status) && existing == Existing::refuse) {
    throw InputError(fmt::format("{} exists: give --force to replace it", path));
  }
  const std::string folder = folder_of(output_destination(path));
  if (::access(folder.c_str(), W_OK | X_OK) != 0) {
    throw InputError(
        fmt::format("cannot write {}: the folder {}: {}", path, folder, std::strerror(errno)));
  }
}

void check_not_input(const std::string& output, const std::string& input) {
  if (std::error_code error; std::filesystem::equivalent(output, input, error)) {
    throw InputError(fmt::format("{} is both an input and the output", input));
  }
}

void check_not_inputs(const std::string& output, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    check_not_input(output, input);
  }
}

OutputFile::OutputFile(std::string path, Existing existing, std::string temporary_path)
    : path_(std::move(path)),
      destination_(output_destination(path_)),
      temporary_path_(std::move(temporary_path)),
      existing_(existing) {
  check_output_path(path_, existing_);
  if (temporary_path_.empty()) {
    temporary_path_ = fmt::format("{}.{:08x}.tmp", destination_, std::random_device()());
  }
  // A run killed in its commit leaves this as a second name of its result, not to be written to.
  ::unlink(temporary_path_.c_str());
  // Only a real try shows that the file can be made, and after the work it is too late.
  if (!Descriptor(temporary_path_, O_WRONLY | O_CREAT | O_EXCL).is_open()) {
    fail_to_write(path_);
  }
  ::unlink(temporary_path_.c_str());
  note_unfinished_file(temporary_path_.c_str());
}

OutputFile::~OutputFile() {
  forget_unfinished_file(temporary_path_.c_str());
  if (!temporary_path_.empty()) {
    ::unlink(temporary_path_.c_str());
  }
}

h5::File OutputFile::create_hdf5(const std::string& kind) const {
  return h5::File::create(temporary_path_, kind, path_);
}

void OutputFile::commit() {
  // Without the sync, a power cut could leave the new name on an empty file.
  if (const Descriptor file(temporary_path_, O_RDONLY); !file.is_open() || !file.sync()) {
    fail_to_write(path_);
  }
  forget_unfinished_file(temporary_path_.c_str());
  // Unlike a rename, a link fails if the name was taken meanwhile. Some file systems have none.
  const bool linked =
      existing_ == Existing::refuse && ::link(temporary_path_.c_str(), destination_.c_str()) == 0;
  if (linked) {
    ::unlink(temporary_path_.c_str());
  } else if (existing_ == Existing::refuse && std::filesystem::exists(destination_)) {
    throw InputError(fmt::format("{} has appeared meanwhile, so the new output is left in {}",
                                 path_, std::exchange(temporary_path_, "")));
  } else if (std::rename(temporary_path_.c_str(), destination_.c_str()) != 0) {
    fail_to_write(path_);
  }
  temporary_path_.clear();
  if (const Descriptor folder(folder_of(destination_), O_RDONLY);
      folder.is_open() && !folder.sync()) {
    fail_to_write(path_);
  }
}

void OutputFile::commit(h5::File& file) {
  file.close();
  commit();
}

void OutputFile::commit(std::string_view content) {
  if (const Descriptor file(temporary_path_, O_WRONLY | O_CREAT | O_TRUNC);
      !file.is_open() || !file.write_at(0, content)) {
    fail_to_write(path_);
  }
  commit();
}

}  // namespace ttserve
