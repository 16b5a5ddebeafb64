#pragma once

#include <array>
#include <optional>

#include "scenarios/text/table_header.hpp"
#include "sim/vectors.hpp"

// The layouts in which motion-capture software saves its tracks.

namespace ttserve {

/// One table of an export. Its texts point into the export's.
struct ExportSection {
  struct Clock {
    std::string name;
    std::optional<std::size_t> cell;  ///< Without one, the rows are counted.
    double per_s = 0;                 ///< 0 for frames whose rate the export does not state.
    bool with_nanoseconds = false;    ///< They are in the next cell.
  };
  /// Markers of one name are one body, which is in whichever of them a row has.
  struct Marker {
    std::string name;
    std::array<std::size_t, 3> cells;
    std::optional<double> per_m;                 ///< Nothing where no unit is stated.
    std::optional<TableHeader::RowFilter> only;  ///< Where its columns serve others too.
    std::string field;                           ///< The name of those columns.
    std::optional<Clock> stamp;                  ///< Of its own message, among several in a row.
  };

  TableHeader header;                        ///< With nothing found yet.
  std::size_t end = std::string_view::npos;  ///< Of its rows, in bytes.
  std::vector<Marker> markers;
  std::vector<Clock> clocks;  ///< At least one.
  Vec3 up = Vec3::UnitZ();
};

/// The tables of an export of Vicon Nexus or Tracker, OptiTrack Motive, Qualisys, `rostopic echo
/// -p` or `ros2 topic echo --csv`. None for any other text. Throws InputError on an export that
/// lacks a part of its header.
std::vector<ExportSection> export_sections(std::string_view text, const std::string& origin);

}  // namespace ttserve
