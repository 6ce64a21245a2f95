#include "vision/neural/yolo_output.hpp"

#include <array>

#include "parvis/core/error.hpp"
#include "support/errors.hpp"

namespace parvis {
namespace {

YoloLayout layout_of(const std::vector<std::int64_t>& shape, int classes,
                     std::string_view task = "", bool suppressed = false) {
  return YoloLayout::of(shape, classes, task, suppressed);
}

TEST(YoloOutput, ClassNamesArePythonsOrJson) {
  using testing::ElementsAre;
  EXPECT_THAT(parse_class_names(R"({0: 'nut', 1: "baker's, dozen", 2: 'a\'b: "c"'})"),
              ElementsAre("nut", "baker's, dozen", "a'b: \"c\""));
  EXPECT_THAT(parse_class_names("['a', 'b']"), ElementsAre("a", "b"));
  EXPECT_THAT(parse_class_names(R"({"0": "a", "1": "b"})"), ElementsAre("a", "b"));
  EXPECT_ERROR(InputError, parse_class_names("{0: 'nu"), "cut off");
}

TEST(YoloOutput, SixValuesACandidateAreToldApartByAxisAndMetadata) {
  using Head = YoloLayout::Head;
  EXPECT_EQ(layout_of({1, 25200, 6}, 1).head, Head::kV5);
  EXPECT_TRUE(layout_of({1, 6, 8400}, 1, "obb").oriented);
  EXPECT_EQ(layout_of({1, 6, 8400}, 0).classes, 2);
  EXPECT_EQ(layout_of({1, 300, 6}, 1, "detect", true).head, Head::kEndToEnd);
  EXPECT_EQ(layout_of({1, 39, 8400}, 3, "segment").classes, 3);
  EXPECT_ERROR(InputError, layout_of({1, 1000}, 0), "1 x 1000, which is not the layout");
  EXPECT_ERROR(InputError, layout_of({1, 300, 84}, 80, "detect"), "for 80 classes");
  EXPECT_ERROR(InputError, layout_of({1, 1000}, 1000, "classify"), "gives no boxes");
}

TEST(YoloOutput, SuppressesWithinAClassAndDropsWhatIsNotANumber) {
  const std::array<float, 24> output{50, 51, 50, NAN, 50,   50,   50,   9,    20, 20, 20,   9,
                                     10, 10, 10, 9,   0.9F, 0.8F, 0.1F, 0.9F, 0,  0,  0.6F, 0};
  const std::vector<YoloBox> boxes = decode_yolo(layout_of({1, 6, 4}, 2), output, 0.25);
  ASSERT_EQ(boxes.size(), 2);
  EXPECT_EQ(boxes[0].x, 50);
  EXPECT_EQ(boxes[1].class_id, 1);

  const std::array<float, 6> corners{10, 20, 30, 60, 0.5F, 1};
  const YoloBox box = decode_yolo(layout_of({1, 1, 6}, 2, "detect", true), corners, 0.25).at(0);
  EXPECT_EQ(std::tuple(box.x, box.y, box.width, box.height, box.class_id),
            std::tuple(20, 40, 20, 40, 1));
}

}  // namespace
}  // namespace parvis
