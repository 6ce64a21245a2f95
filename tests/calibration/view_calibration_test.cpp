#include "calibration/view_calibration.hpp"

#include <opencv2/core.hpp>

#include "support/errors.hpp"
#include "support/toy_cell.hpp"

namespace parvis {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using test::toy_pixel;
using test::toy_samples;

constexpr ViewModel kProjective = ViewModel::kProjective;

std::vector<ViewSample> distorted_samples() {
  std::vector<ViewSample> samples = toy_samples(0.3);
  for (ViewSample& s : samples) {
    const Vector2d from_centre = s.pixel - Vector2d(320, 240);
    s.pixel -= 0.4 * from_centre * from_centre.squaredNorm() / (1200 * 1200);
  }
  return samples;
}

std::vector<ViewSample> where(const std::function<bool(const Vector3d&)>& wanted) {
  std::vector<ViewSample> samples = toy_samples(0.3);
  std::erase_if(samples, [&](const ViewSample& s) { return !wanted(s.point); });
  return samples;
}

TEST(Views, APinholeIsFittedExactlyWithItsDerivative) {
  const LinearView view = ViewFit(toy_samples(0.3), kProjective).overall();
  const Vector3d p(0.2, -0.1, -0.6);
  EXPECT_LT((view.project(p) - toy_pixel(0.3, p)).norm(), 1e-6);
  for (int i = 0; i < 3; ++i) {
    const Vector3d step = 1e-6 * Vector3d::Unit(i);
    const Vector2d slope = (toy_pixel(0.3, p + step) - toy_pixel(0.3, p - step)) / 2e-6;
    EXPECT_LT((view.jacobian(p).col(i) - slope).norm(), 1e-3);
  }
  EXPECT_NEAR(view.scale({0, 0, -0.42}), 1200 / 1.5, 1e-3);
}

// The paper's equations 10 to 17 as written, solved by OpenCV's SVD.
TEST(Views, TheWeightedRefitAgreesWithPlainLeastSquares) {
  const std::vector<ViewSample> samples = distorted_samples();
  const Vector3d near(0.1, 0.1, -0.32);
  cv::Mat A;
  cv::Mat Y;
  for (const ViewSample& s : samples) {
    const double w = std::pow((s.point - near).squaredNorm() + 25e-6, -0.25);
    const double x = s.point.x();
    const double y = s.point.y();
    const double z = s.point.z() + 0.4175;
    const double u = s.pixel.x();
    const double v = s.pixel.y();
    const cv::Mat rows = (cv::Mat_<double>(2, 11) << x, y, z, 1, 0, 0, 0, 0, -u * x, -u * y, -u * z,
                          0, 0, 0, 0, x, y, z, 1, -v * x, -v * y, -v * z);
    A.push_back(cv::Mat(w * rows));
    Y.push_back(w * u);
    Y.push_back(w * v);
  }
  cv::Mat P;
  cv::solve(A, Y, P, cv::DECOMP_SVD);
  P.push_back(1.0);
  const LinearView expected{Eigen::Matrix<double, 3, 4, Eigen::RowMajor>(P.ptr<double>())};

  const ViewFit fit(samples, kProjective);
  const Vector2d pixel = expected.project(near + Vector3d(0, 0, 0.4175));
  EXPECT_LT((fit.near(near).project(near) - pixel).norm(), 1e-5);
  EXPECT_GT((fit.overall().project(near) - pixel).norm(), 1e-2);
}

TEST(Views, TheCubicTakesUpTheLensAndOutliersAreLeftOut) {
  std::vector<ViewSample> samples = distorted_samples();
  samples[17].pixel.x() += 60;
  samples[200].pixel.y() -= 3;
  const ViewResult result = calibrate_view(samples, kProjective, "left");
  EXPECT_THAT(result.outliers, testing::ElementsAre(17, 200));
  EXPECT_LT(result.rms_px, result.linear_rms_px / 4);
}

TEST(Views, SamplesOfOtherThingsDoNotBendTheView) {
  const std::vector<ViewSample> all = distorted_samples();
  std::vector<ViewSample> samples;
  for (std::size_t i = 0; i < all.size(); i += 5) samples.push_back(all[i]);
  const double clean = calibrate_view(samples, kProjective, "left").rms_px;
  std::vector<std::size_t> strays;
  for (std::size_t i = 0; i < samples.size(); i += 6) {
    samples[i].pixel = {i % 4 == 0 ? 630 : 10, 5};
    strays.push_back(i);
  }
  const ViewResult result = calibrate_view(samples, kProjective, "left");
  EXPECT_THAT(result.outliers, testing::IsSupersetOf(strays));
  EXPECT_LT(result.rms_px, 1.5 * clean);
}

TEST(Views, TwoViewsMeasureInSpace) {
  const View left(toy_samples(-0.3), kProjective);
  const View right(toy_samples(0.3), kProjective);
  const Vector3d p(0.11, -0.07, -0.56);
  const std::array rays{Ray<View>{&left, toy_pixel(-0.3, p)}, Ray<View>{&right, toy_pixel(0.3, p)}};
  EXPECT_LT((*triangulate(rays, {0, 0, -0.4}) - p).norm(), 1e-6);
  EXPECT_FALSE(triangulate(std::array{rays[0], rays[0]}, {0, 0, -0.4}));
}

TEST(Views, ADegeneratePrePlanIsRejectedWithItsCause) {
  const auto fit = [](const std::vector<ViewSample>& s) {
    return calibrate_view(s, kProjective, "left");
  };
  EXPECT_ERROR(JobError, fit({}), "camera left: it saw the tool's marker well at 0 points");
  EXPECT_ERROR(JobError, fit(where([](auto p) { return p.x() > 0.1 && p.y() > 0.1; })), "one line");
  EXPECT_ERROR(JobError, fit(where([](auto p) { return p.y() > 0.1; })), "one tilted plane");

  std::vector<ViewSample> samples = toy_samples(0);
  for (int i = 0; i < std::ssize(samples); ++i)
    samples[i].pixel = Vector2d(i * 37 % 640, i * i % 480);
  EXPECT_ERROR(JobError, fit(samples), "miss the best view");
  for (ViewSample& sample : samples) sample.pixel = {100, 100};
  EXPECT_ERROR(JobError, fit(samples), "hardly moved");

  const View view(toy_samples(0), kProjective);
  const View beside(toy_samples(0.01), kProjective);
  const View flat(where([](auto p) { return p.z() > -0.31; }), kProjective);
  const Vector3d middle(0, 0, -0.4);
  EXPECT_ERROR(JobError, check_stereo({view, beside}, middle), "nearly the same line");
  EXPECT_ERROR(JobError, check_stereo({flat, flat}, middle), "one plane");
}

}  // namespace
}  // namespace parvis
