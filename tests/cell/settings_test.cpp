#include "cell/settings/settings.hpp"

#include "support/errors.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

constexpr Range kAny{-1e9, 1e9};

Section table(const std::string& text, const std::vector<std::string>& overrides = {}) {
  return Settings::parse("[t]\n" + text, "c.toml", "folder", overrides).root().section("t");
}

TEST(Settings, AMisspeltKeyGetsItsLineAndASuggestion) {
  const Section t = table("\ngian = 3");
  EXPECT_EQ(t.number("gain", kAny, 1), 1);
  EXPECT_ERROR(InputError, t.reject_unknown(), "c.toml:3: t.gian: unknown key; did you mean gain?");
  EXPECT_ERROR(InputError, table("forarm_mm = 3").number("forearm_mm", kAny),
               "the file has forarm_mm, did you mean forearm_mm?");
}

TEST(Settings, BadValuesSayWhatWouldBeRight) {
  EXPECT_ERROR(InputError, table("a = nan").number("a", {0, 1}), "must be from 0 to 1");
  EXPECT_ERROR(InputError, table("a_mm = 0.2").number("a_mm", {5, 5000}), "metres");
  EXPECT_ERROR(InputError, table("a = [1, 2]").each("a", 3, kAny), "of 3 numbers");
  EXPECT_ERROR(InputError, table("a = 1.5").integer("a", kAny), "whole number");
  EXPECT_ERROR(InputError, table("a = 'cirlce'").choice("a", {"belt", "circle"}), "mean circle?");
  EXPECT_ERROR(InputError, table("a = 3,1"), "c.toml:2: cannot read 'a = 3,1'; a number needs");
  EXPECT_ERROR(InputError, table("a = red"), "needs \"quotes\"");
  EXPECT_ERROR(InputError, Settings::parse("format = 2", "c"), "newer Parvis");
  EXPECT_ERROR(InputError, Settings::load("delta-lba"), "did you mean delta-lab?");
}

TEST(Settings, RefusesKeysNestedWithoutEnd) {
  std::string key = "a";
  for (int i = 0; i < 100000; ++i) key += ".a";
  EXPECT_ERROR(InputError, table(key + " = 1"), "at most 32 parts");
}

TEST(Settings, OverridesNeedNoQuotesAndDisplaceTheirRivals) {
  const Section t = table("color = 'red'\nfile = 'a'", {"t.hsv=170-10,1-2", "t.n=007", "t.o=b"});
  EXPECT_EQ(t.either("color", "hsv"), "hsv");
  EXPECT_EQ(t.text("hsv"), "170-10,1-2");
  EXPECT_EQ(t.text("n"), "007");
  EXPECT_EQ(t.path("file"), "folder/a");
  EXPECT_EQ(t.path("o"), "b");
  EXPECT_ERROR(InputError, t.either("color", "file"), "not both");
}

TEST(Settings, TheResolvedFileStandsAlone) {
  const test::TempDir dir;
  const test::TempDir run;
  dir.write("lens.yml", "lens");
  const Settings settings =
      Settings::load(dir.write("c.toml", "[c.z]\nlens = 'lens.yml'\n[c.\"a \\\"b\"]\n"),
                     {"c.z.x=0.1234567890123"});
  const auto read = [](const Settings& from, double fallback) {
    const Section cameras = from.root().section("c");
    for (const std::string& name : cameras.section_names()) (void)cameras.section(name);
    const Section z = cameras.section("z");
    return std::tuple(cameras.section_names(), z.number("x", kAny), z.number("y", kAny, fallback),
                      test::slurp(z.kept_file("lens")));
  };
  const auto before = read(settings, 1.0 / 3);
  settings.save_resolved(run.path());
  std::filesystem::remove(dir / "lens.yml");
  EXPECT_EQ(read(Settings::load(run / "cell.toml"), 0), before);
  EXPECT_EQ(std::get<0>(before).front(), "z");
}

}  // namespace
}  // namespace parvis
