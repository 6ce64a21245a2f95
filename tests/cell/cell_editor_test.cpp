#include "cell/config/cell_editor.hpp"

#include <gmock/gmock.h>

#include "parvis/core/error.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using testing::HasSubstr;

std::string edited(const std::string& text, const std::string& key, const std::string& value) {
  CellEditor editor(Settings::parse(text, "cell.toml"), {}, "");
  editor.set(key, value);
  return editor.text();
}

TEST(CellEditor, ChangesAValueAndNothingElse) {
  EXPECT_EQ(
      edited("# mine\n[robot]\nname = \"é\"\nl = [\n 1,\n 2]  # 30° off\nm = 1\n", "robot.l", "3"),
      "# mine\n[robot]\nname = \"é\"\nl = 3  # 30° off\nm = 1\n");
  EXPECT_EQ(edited("a = { s = \"é°\", n = 1.50 } # c", "a.n", "2"),
            "a = { s = \"é°\", n = 2 } # c\n");
}

TEST(CellEditor, AddsAKeyHoweverItsTableIsWritten) {
  EXPECT_EQ(edited("[a]\nx = 1 # c\n\n# of b\n[b]\n", "a.y", "2"),
            "[a]\nx = 1 # c\ny = 2\n\n# of b\n[b]\n");
  EXPECT_EQ(edited("[a]\n[b]\n", "a.y", "2"), "[a]\ny = 2\n[b]\n");
  EXPECT_EQ(edited("a.x = 1\n[b]\n", "a.y", "2"), "a.x = 1\na.y = 2\n[b]\n");
  EXPECT_EQ(edited("[c]\nleft = { x = 1 }\n", "c.left.y", "2"), "[c]\nleft = { y = 2, x = 1 }\n");
  EXPECT_EQ(edited("[a.b]\nx = 1\n", "a.y", "2"), "[a.b]\nx = 1\n\n[a]\ny = 2\n");
  EXPECT_EQ(edited("[a]\nx = 1\n", "a.b.y", "2"), "[a]\nx = 1\n\n[a.b]\ny = 2\n");
}

TEST(CellEditor, ARadiusTakesThePlaceOfASide) {
  EXPECT_EQ(edited("[robot]\nbase_side_mm = 259 # c\n", "robot.base_radius_mm", "75"),
            "[robot]\nbase_radius_mm = 75 # c\n");
}

TEST(CellEditor, KeepsOverridesAndPathsGoodInAnotherFolder) {
  const test::TempDir folder;
  folder.write("clip.mp4", "x");
  folder.write("belt", "x");
  const auto file =
      folder.write("cell.toml",
                   "[cameras.top]\nsource = \"clip.mp4\"\ncalibration = \"lens.yaml\"\n"
                   "[sim]\nmotion = \"belt\"\n[target]\ncolor = \"red\"\n");
  const std::vector<std::string> overrides{"sim.seed=3", "target.hsv=1-2,3-4,5-6"};
  const std::string text =
      CellEditor(Settings::load(file, overrides), overrides, folder / "new").text();
  EXPECT_THAT(text, HasSubstr("source = \"../clip.mp4\"\ncalibration = \"../lens.yaml\""));
  EXPECT_THAT(text, HasSubstr("motion = \"belt\"\nseed = 3\n[target]\nhsv = \"1-2,3-4,5-6\""));
}

TEST(CellEditor, TakesOutKeysAndTablesAndNothingElse) {
  const std::string text =
      "# mine\n[a]\nx = 1  # one\ny = [\n  2,\n]\n\n[b.c]\nz = 3\n\n[b.d]  # stays\nw = { v = 4 "
      "}\n";
  CellEditor editor(Settings::parse(text, "my.toml"), {}, {});
  for (const char* key : {"a.y", "b.c", "b.absent"}) editor.remove(key);
  EXPECT_EQ(editor.text(), "# mine\n[a]\nx = 1  # one\n\n[b.d]  # stays\nw = { v = 4 }\n");
  EXPECT_THROW(editor.remove("b.d.w.v"), InputError);
}

}  // namespace
}  // namespace parvis
