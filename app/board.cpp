#include <fmt/core.h>

#include "board_options.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "parvis/core/error.hpp"
#include "parvis/core/units.hpp"
#include "report/sheet_file.hpp"

namespace parvis::app {
namespace {

class PrintBoard final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.required("KIND", kind_, "chessboard, charuco, grid (or aruco), marker or cube");
    arguments.required("-o,--out", out_, "A .pdf, .svg or .png file");
    declare_board(arguments, board_);
    arguments.optional("--cube", cube_mm_, "A cube's edge, in mm (default 50)");
    arguments.force(overwrite_);
  }

  Reply run(JobMonitor& /*console*/) override {
    fill_in_defaults();
    const Board board = Board::from(board_);
    const Sheet sheet = cube_mm_ ? cube_sheet(board, *cube_mm_ * kMm) : board_sheet(board);
    write_sheet(sheet, out_, overwrite_);
    return {fmt::format(
                "Wrote {}, {:g} × {:g} mm. Print it at 100% and check that its ruler is 100 mm.\n"
                "To use it: {}\n",
                out_, sheet.width / kMm, sheet.height / kMm, sheet.description),
            {{"file", out_},
             {"width_mm", sheet.width / kMm},
             {"height_mm", sheet.height / kMm},
             {"options", sheet.description}}};
  }

 private:
  // With these each kind fits on A4.
  void fill_in_defaults() {
    std::string kind = lower_case(kind_);
    if (kind == "aruco") kind = "grid";
    if (kind == "chess" || kind == "checkerboard") kind = "chessboard";
    const std::vector<std::string> kinds{"chessboard", "charuco", "grid", "marker", "cube"};
    if (std::ranges::count(kinds, kind) == 0) {
      throw InputError(fmt::format("no board '{}'; {}", kind_, suggest(kind, kinds)));
    }
    const bool squares = kind == "chessboard" || kind == "charuco";
    const auto refuse = [&](bool given, std::string_view option) {
      if (given) throw InputError(fmt::format("{} does not apply to a {}", option, kind));
    };
    refuse(!squares && board_.square_mm, "--square");
    refuse(kind != "grid" && board_.gap_mm, "--gap");
    refuse(kind != "cube" && cube_mm_, "--cube");
    refuse(kind == "chessboard" && (board_.dictionary || board_.marker_mm), "--aruco or --marker");
    refuse(!squares && kind != "grid" && !board_.size.empty(), "--board");

    if (kind == "chessboard") return fill("9x6", 23, {});
    board_.dictionary = board_.dictionary.value_or("4x4_50");
    if (kind == "charuco") return fill("7x5", 32, 0.75 * board_.square_mm.value_or(32));
    if (kind == "cube") cube_mm_ = cube_mm_.value_or(50);
    if (kind != "grid") return fill("1x1", {}, cube_mm_ ? 0.8 * *cube_mm_ : 50);
    fill("4x4", {}, 40);
    board_.gap_mm = board_.gap_mm.value_or(*board_.marker_mm / 4);
  }

  void fill(const char* size, std::optional<double> square_mm, std::optional<double> marker_mm) {
    if (board_.size.empty()) board_.size = size;
    if (!board_.square_mm) board_.square_mm = square_mm;
    if (!board_.marker_mm) board_.marker_mm = marker_mm;
  }

  std::string kind_;
  std::string out_;
  BoardArguments board_;
  std::optional<double> cube_mm_;
  Overwrite overwrite_{};
};

const Registered<PrintBoard> kBoard({"board", "Write a printable board or marker at true scale",
                                     "parvis board charuco --board 7x5 --square 32 -o board.pdf"});

}  // namespace
}  // namespace parvis::app
