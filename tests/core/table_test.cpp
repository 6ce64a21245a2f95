#include "core/table.hpp"

#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <cmath>

#include "core/csv_writer.hpp"
#include "parvis/core/units.hpp"
#include "support/errors.hpp"
#include "support/paths.hpp"

namespace parvis {
namespace {

using namespace std::string_literals;
using testing::DoubleNear;
using testing::ElementsAre;

Table read(std::string_view content, std::size_t max_rows = 100) {
  const test::TempDir folder;
  return read_table(folder.write("a.csv", content),
                    {{.name = "t", .quantity = Quantity::kTime, .other_names = {"time"}},
                     {"x", Quantity::kLength},
                     {.name = "q1", .quantity = Quantity::kAngle, .optional = true}},
                    max_rows);
}

std::string utf16(std::string_view ascii) {
  std::string wide = "\xFF\xFE";
  for (const char c : ascii) wide += {c, '\0'};
  return wide;
}

TEST(Table, ReadsTheSameNumbersHoweverTheyWereSaved) {
  for (const std::string& content : {
           "t_s,x_mm\n0.5,1234.5\n1,-2\n"s,
           "\xEF\xBB\xBFT_S , X_MM \r\n0.5, 1234.5\r\n\r\n1, -2"s,
           utf16("t_s\tx_mm\r\n0.5\t1234.5\r\n1\t-2\r\n"),
           "sep=;\nx (m);Time [ms];\n1,2345;500;\n;;\n−0,002;1000;\n"s,
           "Belt test, x and t\n\nt_s,note,x_cm\n0.5,\"a, \"\"b\"\"\nc\",123.45\n# slip\n1,,-.2\n"s,
           "# t_s x_mm\n5e-1   1234.5\n 1 -2\n"s,
           "# t_s is time and x_mm travel\nt (s)  x (mm)\n0.5 1234.5\n1 -2\n"s,
           "time;x\ns;[mm]\n0,5;1.234,5\n1;-2\n"s,
           "\"t_s\",\"x in mm\"\n\"0.5\",\"1,234.5\"\n\"1\",\"-2\"\n"s,
           "t/s;x/\xB5m\n0,5;1\xA0"
           "234\xA0"
           "500\n1;-2000\n"s,
           "t_s,x_mm,x_mm_s\n0.5,1234.5,7,\n1,-2,7,\n"s,
       }) {
    SCOPED_TRACE(content);
    const Table table = read(content);
    EXPECT_THAT(table.columns[0], ElementsAre(0.5, 1));
    EXPECT_THAT(table.columns[1],
                ElementsAre(DoubleNear(1.2345, 1e-12), DoubleNear(-0.002, 1e-12)));
    EXPECT_TRUE(table.columns[2].empty());
  }
}

TEST(Table, GivesAnglesInRadiansAndTheLineOfEachRow) {
  const Table table = read("title\nt_s,x_m,Q1 (°)\n0,0,90\n\n1,0,-45\n");
  EXPECT_THAT(table.columns[2], ElementsAre(90 * kDeg, -45 * kDeg));
  EXPECT_THAT(table.lines, ElementsAre(3, 5));
}

TEST(Table, SaysWhatIsWrongAndWhere) {
  for (const auto& [content, message] : std::initializer_list<std::pair<const char*, const char*>>{
           {"0,1\n2,3\n", "such as t_s,x_mm"},
           {"t_s,x\n0,1\n", "a.csv:1: column \"x\" names no unit; add one of mm, cm, m"},
           {"t_s,y_mm\n0,1\n", "no column x_mm"},
           {"t_s,x_px\n0,1\n", "\"px\" is not a unit for it"},
           {"t_s,x_mm,q1_grad\n0,1,2\n", "\"grad\" is not a unit for it"},
           {"t_s,x_mm,x_m\n0,1,2\n", "both \"x_mm\" and \"x_m\""},
           {"t_s,x_mm\ns,m\n0,1\n", ":2: the unit \"m\" does not fit"},
           {"t_s,x_mm\n", "no rows"},
           {"t_s,x_mm\n0,1\n1,nan\n", ":3: column \"x_mm\" holds \"nan\""},
           {"t_s,x_mm\n0,1\n#DIV/0!,2\n", ":3: column \"t_s\" holds"},
           {"t_s,x_mm\n0,\n", "is empty"},
           {"t_s,x_mm\n0,5,1,5\n", "4 fields but the header has 2"},
           {"t_s,x_mm,note\n0,5\n", "2 fields but the header has 3"},
           {"t_s,x_mm\n0,\"1\n", ":2: a quote is never closed"},
           {"t_s;x_mm\n0,5;1.234\n", "mix decimal points and commas"},
           {"t_ms;x_mm\n990;1\n1.023;2\n", ":3: in \"1.023\" the point could mark"},
           {"t_ms\tx_mm\n1\t1,250\n", "the comma could mark"},
           {"t_s;x_mm\n0;12 34\n", "not a number"},
       }) {
    EXPECT_ERROR(InputError, read(content), message);
  }
  EXPECT_ERROR(InputError, read("t_s,x_mm\n0,1\n1,2\n", 1), ":3: over the limit of 1 rows");
  EXPECT_ERROR(InputError, read("t_s,x_mm\n" + std::string(70'000, '1')), ":2: the line is longer");
}

TEST(Table, ALogEndsBeforeARowThatWasCutOff) {
  const test::TempDir folder;
  TableReader reader(folder.write("log.csv", "tick,x_mm\n9007199254740993,\n2,12"),
                     {{"tick"}, {.name = "x", .quantity = Quantity::kLength, .may_be_blank = true}},
                     TableKind::kLog);
  ASSERT_TRUE(reader.next());
  EXPECT_EQ(reader.integer(0), 9007199254740993);
  EXPECT_TRUE(std::isnan(reader.number(1)));
  EXPECT_FALSE(reader.next());
}

TEST(CsvWriter, AppearsWhenFinishedAndDisarmsFormulas) {
  const test::TempDir folder;
  CsvWriter csv(folder / "a.csv", {"a", "b", "c", "d"}, Overwrite::kRefuse);
  csv.add(0.1).add(-2).add("=1+1").add(-1e-5, 3).end_row();
  EXPECT_FALSE(std::filesystem::exists(folder / "a.csv"));
  csv.finish();
  EXPECT_EQ(test::slurp(folder / "a.csv"), "a,b,c,d\n0.1,-2,'=1+1,0\n");
  EXPECT_ERROR(InputError, CsvWriter(folder / "a.csv", {"a"}, Overwrite::kRefuse), "--force");
}

TEST(CsvWriter, WhatItWritesReadsBackExactly) {
  const test::TempDir folder;
  EXPECT_TRUE(rc::check([&](double value) {
    const auto text = *rc::gen::container<std::string>(rc::gen::elementOf("a1 ,;\"'=-#\t\n"s));
    CsvWriter csv(folder / "a.csv", {"name", "value"}, Overwrite::kAllow,
                  CsvWriter::Appear::kAsItGoes);
    csv.add(text).add(value / 7).end_row();
    csv.flush();
    TableReader reader(folder / "a.csv", {{"name", Quantity::kText}, {"value"}}, TableKind::kLog);
    RC_ASSERT(reader.next());
    RC_ASSERT(std::string(reader.text(0)) == text);
    RC_ASSERT(reader.number(1) == value / 7);
  }));
}

}  // namespace
}  // namespace parvis
