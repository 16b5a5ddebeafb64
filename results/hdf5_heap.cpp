#include <array>
#include <cstdint>

#include "results/descriptor.hpp"
#include "results/hdf5_support.hpp"

// A variable-length text lives in a "global heap", the one structure of our files that has no
// checksum. HDF5 1.10 trusts the sizes in it, and crashes or hangs on a wrong one. The layout is
// that of the HDF5 File Format Specification, section III.E, with 8-byte addresses.

namespace ttserve::h5 {
namespace {

/// The stored form of a text (length, heap, number), and the head of a heap or of an entry in it.
using HeapRecord = std::array<char, 16>;

std::uint64_t little_endian(const HeapRecord& record, std::size_t first, std::size_t bytes) {
  std::uint64_t value = 0;
  while (bytes-- > 0) {
    value = value << 8U | static_cast<unsigned char>(record[first + bytes]);
  }
  return value;
}

/// A type that a variable-length text converts to by staying as it is stored.
hid_t heap_record_type() {
  const auto keep = [](hid_t from, hid_t to, H5T_cdata_t* step, std::size_t /*count*/,
                       std::size_t /*stride*/, std::size_t /*background_stride*/, void* /*values*/,
                       void* /*background*/, hid_t /*transfer*/) -> herr_t {
    const bool fits = step->command != H5T_CONV_INIT || (H5Tget_size(from) == sizeof(HeapRecord) &&
                                                         H5Tget_size(to) == sizeof(HeapRecord));
    return fits ? 0 : -1;
  };
  static const hid_t type = [&] {
    const hid_t opaque = H5Tcreate(H5T_OPAQUE, sizeof(HeapRecord));
    H5Tregister(H5T_PERS_SOFT, "text to heap record", Handle(new_text_type(H5T_VARIABLE)), opaque,
                keep);
    return opaque;
  }();
  return type;
}

/// Whether the heap's entries tile it, and one of them is the text.
bool heap_holds(const Descriptor& file, std::uint64_t file_bytes, const HeapRecord& text) {
  HeapRecord head{};
  std::uint64_t at = little_endian(text, 4, 8);
  if (file.read_at(at, head) != head.size() || little_endian(head, 8, 8) > file_bytes - at) {
    return false;
  }
  const std::uint64_t end = at + little_endian(head, 8, 8);
  bool found = false;
  for (at += head.size(); at + head.size() <= end && file.read_at(at, head) == head.size();) {
    const std::uint64_t number = little_endian(head, 0, 2);
    const std::uint64_t bytes = little_endian(head, 8, 8);
    if (bytes > end - at || (number == 0 && bytes != end - at)) {
      return false;
    }
    if (number == little_endian(text, 12, 4)) {
      found = bytes == little_endian(text, 0, 4);
    }
    // Entry 0 is the free space at the end, and its size includes its head.
    at += number == 0 ? bytes : head.size() + (bytes + 7) / 8 * 8;
  }
  return found && at <= end;
}

}  // namespace

bool is_safe_to_read(hid_t text_attribute) {
  const Handle file(H5Iget_file_id(text_attribute));
  unsigned intent = 0;
  hsize_t file_bytes = 0;
  void* descriptor = nullptr;
  HeapRecord text{};
  H5Fget_intent(file, &intent);
  if (intent != H5F_ACC_RDONLY) {
    return true;  // We are writing it, and its heap is still in memory.
  }
  return H5Fget_filesize(file, &file_bytes) >= 0 &&
         H5Fget_vfd_handle(file, H5P_DEFAULT, &descriptor) >= 0 &&
         H5Aread(text_attribute, heap_record_type(), text.data()) >= 0 &&
         (little_endian(text, 4, 8) == 0 ||
          heap_holds(Descriptor::copy_of(*static_cast<int*>(descriptor)), file_bytes, text));
}

}  // namespace ttserve::h5
